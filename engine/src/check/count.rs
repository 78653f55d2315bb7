//! How many objects a rule asks for.

use std::cmp::Ordering::{self, Equal, Greater, Less};

/// Each sign with the results of comparing that it allows. A longer sign comes before its own beginning.
const SIGNS: [(&str, &[Ordering]); 8] = [
    (">=", &[Greater, Equal]),
    ("<=", &[Less, Equal]),
    ("!=", &[Less, Greater]),
    ("==", &[Equal]),
    (">", &[Greater]),
    ("<", &[Less]),
    ("=", &[Equal]),
    ("", &[Equal]),
];

/// Comparisons that all have to hold.
pub(super) struct Count(Vec<(&'static [Ordering], u64)>);

impl Count {
    /// Reads `2`, `>=1` or `>=1 and <=3`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let comparison = |part: &str| {
            SIGNS.into_iter().find_map(|(sign, allowed)| {
                Some((
                    allowed,
                    part.trim().strip_prefix(sign)?.trim().parse().ok()?,
                ))
            })
        };
        text.split("and")
            .map(comparison)
            .collect::<Option<_>>()
            .map(Self)
    }

    pub(super) fn allows(&self, found: u64) -> bool {
        let holds = |(allowed, bound): &(&[Ordering], u64)| allowed.contains(&found.cmp(bound));
        self.0.iter().all(holds)
    }
}

#[test]
fn counts_are_numbers_or_comparisons() {
    let allowed = |text| {
        let count = Count::parse(text)?;
        Some(
            (0..4)
                .filter(|&found| count.allows(found))
                .collect::<Vec<_>>(),
        )
    };
    for (text, expected) in [
        ("2", &[2][..]),
        ("== 2", &[2]),
        (">=1", &[1, 2, 3]),
        (" > 0 and <3", &[1, 2]),
        ("<=1", &[0, 1]),
        ("!=1", &[0, 2, 3]),
    ] {
        assert_eq!(allowed(text).as_deref(), Some(expected), "{text}");
    }
    for wrong in ["", "-1", "1.5", "=>1", "1 and", "some"] {
        assert_eq!(allowed(wrong), None, "{wrong}");
    }
}
