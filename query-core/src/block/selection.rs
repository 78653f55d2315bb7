//! Which elements of a block a condition still holds for.

/// A flag for each element of a block. A condition clears the flags of those that fail.
#[derive(Clone, Debug)]
pub struct Mask {
    flags: Vec<bool>,
    /// Whether the caller asks only if any element passes, so that testing may stop at the first.
    pub(crate) needs_only_one: bool,
}

impl Mask {
    /// `length` flags, all of them set.
    pub fn all(length: usize) -> Self {
        vec![true; length].into()
    }

    /// The flags.
    pub fn flags(&self) -> &[bool] {
        &self.flags
    }

    /// The flags, for a loop over whole vectors. It may only clear them.
    pub fn flags_mut(&mut self) -> &mut [bool] {
        &mut self.flags
    }

    /// Whether any flag is set.
    pub fn has_any(&self) -> bool {
        has_any(&self.flags)
    }

    /// Clears every flag.
    pub fn clear(&mut self) {
        self.flags.fill(false);
    }

    /// Tests each element whose flag is set, by its number, and clears the flag if it fails.
    ///
    /// # Errors
    ///
    /// Stops at the first error of `passes`.
    pub fn retain<E>(&mut self, mut passes: impl FnMut(usize) -> Result<bool, E>) -> Result<(), E> {
        for index in 0..self.flags.len() {
            self.flags[index] = self.flags[index] && passes(index)?;
            if self.flags[index] && self.needs_only_one {
                self.flags[index + 1..].fill(false);
                break;
            }
        }
        Ok(())
    }

    /// Keeps the elements that one of some alternatives keeps. Each is tried only on those that are still undecided.
    ///
    /// # Errors
    ///
    /// Stops at the first error of `select`.
    pub fn retain_any<A, E>(
        &mut self,
        alternatives: impl IntoIterator<Item = A>,
        mut select: impl FnMut(A, &mut Self) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut undecided = self.clone();
        self.clear();
        for alternative in alternatives {
            let mut kept = undecided.clone();
            select(alternative, &mut kept)?;
            self.unite(kept.flags());
            undecided.subtract(kept.flags());
            if self.needs_only_one && self.has_any() {
                break;
            }
        }
        Ok(())
    }

    /// The numbers of the elements whose flag is set.
    pub fn indices(&self) -> Vec<u32> {
        const WORD: usize = 32;
        let mut indices = Vec::new();
        for (first, flags) in (0..)
            .step_by(WORD)
            .zip(self.flags.chunks(WORD))
            .filter(|(_, flags)| has_any(flags))
        {
            // Writing each number and then keeping only some avoids a branch that cannot be predicted.
            let mut kept = [0; WORD];
            let mut count = 0;
            for (index, &flag) in (first..).zip(flags) {
                kept[count % WORD] = index;
                count += usize::from(flag);
            }
            indices.extend_from_slice(&kept[..count]);
        }
        indices
    }

    /// A copy for a part of a condition whose every answer is needed.
    pub(crate) fn exhaustive(&self) -> Self {
        self.flags.clone().into()
    }

    /// Clears the flags that are not set in `other`.
    pub fn intersect(&mut self, other: &[bool]) {
        self.flags
            .iter_mut()
            .zip(other)
            .for_each(|(flag, other)| *flag &= other);
    }

    /// Clears the flags that are set in `other`.
    pub fn subtract(&mut self, other: &[bool]) {
        self.flags
            .iter_mut()
            .zip(other)
            .for_each(|(flag, other)| *flag &= !other);
    }

    /// Sets the flags that are set in `other`. A condition may only set again those that it was given.
    pub fn unite(&mut self, other: &[bool]) {
        self.flags
            .iter_mut()
            .zip(other)
            .for_each(|(flag, other)| *flag |= other);
    }
}

impl From<Vec<bool>> for Mask {
    fn from(flags: Vec<bool>) -> Self {
        Self {
            flags,
            needs_only_one: false,
        }
    }
}

/// Without an early end within a stretch, the compiler tests many flags at once.
pub(crate) fn has_any(flags: &[bool]) -> bool {
    flags.chunks(1024).any(|stretch| {
        stretch
            .iter()
            .fold(0, |found, &flag| found | u8::from(flag))
            != 0
    })
}
