//! Memory whose size an input decides. Running out of it must be an error, where Rust would abort.

use std::hint::black_box;

use crate::{Error, Result};

pub(crate) fn exhausted(bytes: u64) -> Error {
    Error::limit(format!("not enough memory for {bytes} bytes"))
}

/// Appends to a vector that grows with the input.
pub(crate) fn append(to: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    to.try_reserve(bytes.len()).map_err(|_| exhausted((to.len() + bytes.len()) as u64))?;
    to.extend_from_slice(bytes);
    Ok(())
}

/// Checks that the system would grant this much, before a call that allocates it without asking.
pub(crate) fn probe(bytes: u64) -> Result<()> {
    let mut room = Vec::<u8>::new();
    room.try_reserve_exact(usize::try_from(bytes).unwrap_or(usize::MAX)).map_err(|_| exhausted(bytes))?;
    drop(black_box(room));
    Ok(())
}
