//! Rust's own types as samples.

use std::borrow::Cow;

use crate::parts::samples::reverse_bytes;
use crate::types::ArrayLayout;
use crate::{Error, Limits, Result, SampleType};

/// An integer of up to 64 bits, a float or `bool`.
pub trait Sample: sealed::Bytes {
    /// Its sample type.
    const TYPE: SampleType;
}

mod sealed {
    pub trait Bytes: bytemuck::NoUninit + bytemuck::Zeroable {
        /// Lets `fill` write samples as little-endian bytes.
        fn fill(samples: &mut [Self], fill: impl FnOnce(&mut [u8]) -> crate::Result<()>)
        -> crate::Result<()>;
    }
}

macro_rules! numbers {
    ($($number:ty => $sample_type:ident),*) => {$(
        impl Sample for $number {
            const TYPE: SampleType = SampleType::$sample_type;
        }

        impl sealed::Bytes for $number {
            fn fill(samples: &mut [Self], fill: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<()> {
                let bytes = bytemuck::cast_slice_mut(samples);
                fill(bytes)?;
                if cfg!(target_endian = "big") {
                    reverse_bytes(bytes, size_of::<Self>());
                }
                Ok(())
            }
        }
    )*};
}

numbers!(u8 => U8, u16 => U16, u32 => U32, u64 => U64, i8 => I8, i16 => I16, i32 => I32, i64 => I64);
numbers!(f32 => F32, f64 => F64);

impl Sample for bool {
    const TYPE: SampleType = SampleType::Bool;
}

impl sealed::Bytes for bool {
    /// A file can hold any byte, and a `bool` cannot.
    fn fill(samples: &mut [Self], fill: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<()> {
        let mut bytes = Limits { memory: u64::MAX, ..Limits::default() }.buffer(samples.len() as u64)?;
        fill(&mut bytes)?;
        samples.iter_mut().zip(bytes).for_each(|(sample, byte)| *sample = byte != 0);
        Ok(())
    }
}

pub(super) fn check_type<T: Sample>(layout: &ArrayLayout) -> Result<()> {
    if layout.sample_type == T::TYPE {
        return Ok(());
    }
    Err(Error::misuse(format!(
        "the array's samples are {}, not {}",
        layout.sample_type.name(),
        T::TYPE.name()
    )))
}

pub(super) fn little_endian<T: Sample>(samples: &[T]) -> Cow<'_, [u8]> {
    let mut bytes = Cow::Borrowed(bytemuck::cast_slice(samples));
    if cfg!(target_endian = "big") {
        reverse_bytes(bytes.to_mut(), size_of::<T>());
    }
    bytes
}
