//! The types of number that a sample can be.

use crate::{Error, Result};

/// The type of a sample. In memory, one of several bytes is in little-endian order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SampleType {
    /// An unsigned integer of up to 8 bits.
    U8,
    /// An unsigned integer of up to 16 bits.
    U16,
    /// `u32`.
    U32,
    /// `u64`.
    U64,
    /// `i8`.
    I8,
    /// `i16`.
    I16,
    /// `i32`.
    I32,
    /// `i64`.
    I64,
    /// IEEE 754 half precision.
    F16,
    /// `f32`.
    F32,
    /// `f64`.
    F64,
    /// A byte that is false if it is zero. Any other value is kept as it is.
    Bool,
}

/// How the bits of a sample stand for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number {
    Unsigned,
    Signed,
    Float,
}

impl SampleType {
    /// Every type. A type's place here is its code in a file.
    pub const ALL: &[Self] = &[
        Self::U8,
        Self::U16,
        Self::U32,
        Self::U64,
        Self::I8,
        Self::I16,
        Self::I32,
        Self::I64,
        Self::F16,
        Self::F32,
        Self::F64,
        Self::Bool,
    ];

    fn facts(self) -> (&'static str, Number, usize) {
        match self {
            Self::U8 => ("uint8", Number::Unsigned, 1),
            Self::U16 => ("uint16", Number::Unsigned, 2),
            Self::U32 => ("uint32", Number::Unsigned, 4),
            Self::U64 => ("uint64", Number::Unsigned, 8),
            Self::I8 => ("int8", Number::Signed, 1),
            Self::I16 => ("int16", Number::Signed, 2),
            Self::I32 => ("int32", Number::Signed, 4),
            Self::I64 => ("int64", Number::Signed, 8),
            Self::F16 => ("float16", Number::Float, 2),
            Self::F32 => ("float32", Number::Float, 4),
            Self::F64 => ("float64", Number::Float, 8),
            Self::Bool => ("bool", Number::Unsigned, 1),
        }
    }

    /// The name that reports use, which is also NumPy's.
    pub fn name(self) -> &'static str {
        self.facts().0
    }

    /// Bytes in one sample.
    pub fn bytes(self) -> usize {
        self.facts().2
    }

    pub(crate) fn number(self) -> Number {
        self.facts().1
    }

    /// The type of a number of this many bytes, if there is one.
    pub(crate) fn of(number: Number, bytes: usize) -> Option<Self> {
        Self::ALL.iter().copied().find(|known| (known.number(), known.bytes()) == (number, bytes))
    }

    pub(crate) fn code(self) -> u8 {
        self as u8
    }

    pub(crate) fn from_code(code: u64) -> Result<Self> {
        let found = Self::ALL.iter().copied().find(|known| u64::from(known.code()) == code);
        found.ok_or_else(|| Error::newer(format_args!("sample type {code}")))
    }
}
