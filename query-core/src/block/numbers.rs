//! Vectors of machine numbers, and one way to write a loop for all of their types.

use bytemuck::Pod;

/// The order of a stored number's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    /// The lowest byte comes first.
    Little,
    /// The highest byte comes first.
    Big,
}

impl ByteOrder {
    /// The order of this machine.
    pub const NATIVE: Self = if cfg!(target_endian = "big") {
        Self::Big
    } else {
        Self::Little
    };
}

/// What the loops over [`Numbers`] need of an element. The conversions are those of `as`.
pub trait Number: Pod + PartialOrd + Send + Sync {
    /// The type, as a value.
    const TYPE: NumberType;
    /// The least number; for floats, minus infinity.
    const LOWEST: Self;
    /// The greatest number; for floats, infinity.
    const HIGHEST: Self;

    /// The nearest `f64`.
    fn to_f64(self) -> f64;
    /// An integer exactly, and a float without its fraction.
    fn to_i128(self) -> i128;
    /// The nearest float, or an integer without its fraction.
    fn from_f64(number: f64) -> Self;
    /// The nearest float, or an integer's lowest bits.
    fn from_i128(number: i128) -> Self;
    /// The number whose bytes are these in reverse.
    fn swap_bytes(self) -> Self;
}

macro_rules! number_types {
    ($($variant:ident $type:ident $name:literal $lowest:ident $highest:ident,)*) => {
        /// The type of a machine number.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum NumberType {
            $(#[doc = concat!("`", stringify!($type), "`.")] $variant,)*
        }

        /// Numbers of one type.
        #[derive(Clone, Debug, PartialEq)]
        pub enum Numbers {
            $(#[doc = concat!("`", stringify!($type), "`.")] $variant(Vec<$type>),)*
        }

        impl NumberType {
            const ALL: &[Self] = &[$(Self::$variant),*];

            /// NumPy's name, which is also the value of `$dtype`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// The bytes in one number.
            pub fn size(self) -> usize {
                match self { $(Self::$variant => size_of::<$type>()),* }
            }
        }

        impl Numbers {
            /// `count` zeros.
            pub fn zeros(number_type: NumberType, count: usize) -> Self {
                match number_type { $(NumberType::$variant => Self::$variant(vec![0 as $type; count])),* }
            }

            /// Their type.
            pub fn number_type(&self) -> NumberType {
                match self { $(Self::$variant(_) => NumberType::$variant),* }
            }
        }

        $(
            impl From<Vec<$type>> for Numbers {
                fn from(numbers: Vec<$type>) -> Self {
                    Self::$variant(numbers)
                }
            }

            impl Number for $type {
                const TYPE: NumberType = NumberType::$variant;
                const LOWEST: Self = $type::$lowest;
                const HIGHEST: Self = $type::$highest;

                #[inline(always)]
                fn to_f64(self) -> f64 { self as f64 }
                #[inline(always)]
                fn to_i128(self) -> i128 { self as i128 }
                #[inline(always)]
                fn from_f64(number: f64) -> Self { number as Self }
                #[inline(always)]
                fn from_i128(number: i128) -> Self { number as Self }
                #[inline(always)]
                fn swap_bytes(self) -> Self { Self::from_be_bytes(self.to_le_bytes()) }
            }
        )*
    };
}

number_types! {
    I8 i8 "int8" MIN MAX,
    I16 i16 "int16" MIN MAX,
    I32 i32 "int32" MIN MAX,
    I64 i64 "int64" MIN MAX,
    U8 u8 "uint8" MIN MAX,
    U16 u16 "uint16" MIN MAX,
    U32 u32 "uint32" MIN MAX,
    U64 u64 "uint64" MIN MAX,
    F32 f32 "float32" NEG_INFINITY INFINITY,
    F64 f64 "float64" NEG_INFINITY INFINITY,
}

/// Evaluates one expression for whichever vector a [`Numbers`](crate::data::Numbers) holds.
///
/// ```
/// use h5q_core::data::{Number, Numbers};
///
/// let numbers = Numbers::from(vec![1_u8, 2]);
/// let sum: f64 = h5q_core::with_numbers!(&numbers, |vector| vector.iter().map(|number| number.to_f64()).sum());
/// assert_eq!(sum, 3.0);
/// ```
#[macro_export]
macro_rules! with_numbers {
    ($numbers:expr, |$vector:ident| $body:expr) => {
        match $numbers {
            $crate::data::Numbers::I8($vector) => $body,
            $crate::data::Numbers::I16($vector) => $body,
            $crate::data::Numbers::I32($vector) => $body,
            $crate::data::Numbers::I64($vector) => $body,
            $crate::data::Numbers::U8($vector) => $body,
            $crate::data::Numbers::U16($vector) => $body,
            $crate::data::Numbers::U32($vector) => $body,
            $crate::data::Numbers::U64($vector) => $body,
            $crate::data::Numbers::F32($vector) => $body,
            $crate::data::Numbers::F64($vector) => $body,
        }
    };
}

impl NumberType {
    /// The type that NumPy calls so.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|known| known.name() == name)
    }

    /// The narrowest integer type with at least this many bytes; `None` beyond eight.
    pub fn integer(size: usize, is_signed: bool) -> Option<Self> {
        let fits = |known: &Self| {
            !known.is_float() && known.is_signed() == is_signed && known.size() >= size
        };
        Self::ALL.iter().copied().find(fits)
    }

    /// NumPy's short code without the byte order, such as `i2`.
    pub fn numpy_code(self) -> String {
        format!("{}{}", &self.name()[..1], self.size())
    }

    /// Whether it is `F32` or `F64`.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Whether it has negative numbers.
    pub fn is_signed(self) -> bool {
        !matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64)
    }
}

impl Numbers {
    /// `count` numbers, whose stored bytes `fill` writes in place, so that a file is read without a copy.
    ///
    /// # Errors
    ///
    /// Passes on the error of `fill`.
    pub fn read<E>(
        number_type: NumberType,
        order: ByteOrder,
        count: usize,
        fill: impl FnOnce(&mut [u8]) -> Result<(), E>,
    ) -> Result<Self, E> {
        let mut numbers = Self::zeros(number_type, count);
        fill(numbers.as_bytes_mut())?;
        numbers.swap_from(order);
        Ok(numbers)
    }

    /// The number at `offset` in each `stride` bytes: one member of some records, or all of a packed array.
    pub fn gather(
        number_type: NumberType,
        order: ByteOrder,
        bytes: &[u8],
        stride: usize,
        offset: usize,
    ) -> Self {
        fn copy<const SIZE: usize>(bytes: &[u8], stride: usize, offset: usize, out: &mut [u8]) {
            for (word, record) in out
                .as_chunks_mut::<SIZE>()
                .0
                .iter_mut()
                .zip(bytes.chunks_exact(stride))
            {
                word.copy_from_slice(&record[offset..offset + SIZE]);
            }
        }
        let mut numbers = Self::zeros(number_type, bytes.len() / stride);
        let out = numbers.as_bytes_mut();
        match number_type.size() {
            size if size == stride => out.copy_from_slice(&bytes[..out.len()]),
            1 => copy::<1>(bytes, stride, offset, out),
            2 => copy::<2>(bytes, stride, offset, out),
            4 => copy::<4>(bytes, stride, offset, out),
            _ => copy::<8>(bytes, stride, offset, out),
        }
        numbers.swap_from(order);
        numbers
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        with_numbers!(self, |vector| vector.len())
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Their bytes, in this machine's order.
    pub fn as_bytes(&self) -> &[u8] {
        with_numbers!(self, |vector| bytemuck::cast_slice(vector))
    }

    pub(super) fn as_bytes_mut(&mut self) -> &mut [u8] {
        with_numbers!(self, |vector| bytemuck::cast_slice_mut(vector))
    }

    /// The same numbers in another type, converted as `as` does: `-1_i8` becomes `255_u8`.
    #[must_use]
    pub fn cast(self, to: NumberType) -> Self {
        if self.number_type() == to {
            return self;
        }
        // Going through the widest type needs 20 loops, where each pair of types would need 100.
        let mut cast = Self::zeros(to, self.len());
        if to.is_float() || self.number_type().is_float() {
            let wide = self.into_f64();
            with_numbers!(&mut cast, |out| assign(out, &wide, Number::from_f64));
        } else {
            let wide: Vec<i64> = with_numbers!(self, |vector| vector
                .iter()
                .map(|number| number.to_i128() as i64)
                .collect());
            with_numbers!(&mut cast, |out| assign(out, &wide, |bits| {
                Number::from_i128(bits.into())
            }));
        }
        cast
    }

    /// Each number as the nearest `f64`.
    pub fn into_f64(self) -> Vec<f64> {
        match self {
            Self::F64(floats) => floats,
            other => with_numbers!(other, |vector| widen(&vector)),
        }
    }

    fn swap_from(&mut self, stored: ByteOrder) {
        if stored != ByteOrder::NATIVE {
            with_numbers!(self, |vector| swap_each(vector));
        }
    }
}

fn assign<S: Copy, T>(out: &mut [T], from: &[S], convert: impl Fn(S) -> T) {
    out.iter_mut()
        .zip(from)
        .for_each(|(to, &from)| *to = convert(from));
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn widen<T: Number>(numbers: &[T]) -> Vec<f64> {
    let mut floats = vec![0.0; numbers.len()];
    for (float, number) in floats.iter_mut().zip(numbers) {
        *float = number.to_f64();
    }
    floats
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn swap_each<T: Number>(numbers: &mut [T]) {
    for number in numbers {
        *number = Number::swap_bytes(*number);
    }
}
