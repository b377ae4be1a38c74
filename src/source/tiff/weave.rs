//! A file written front to back from spans that come in any order.

use std::collections::BTreeMap;
use std::io::Write;

use crate::parts::Parts;
use crate::{Error, Limits, Result};

/// Writes each span when its turn comes, and holds it until then.
pub(super) struct Weaver<'a> {
    out: &'a mut dyn Write,
    limits: &'a Limits,
    position: u64,
    early: BTreeMap<u64, Vec<u8>>,
    held: u64,
}

fn misfit() -> Error {
    Error::damaged("the parts of the TIFF file do not fit together")
}

impl<'a> Weaver<'a> {
    pub(super) fn new(out: &'a mut dyn Write, limits: &'a Limits) -> Self {
        Self { out, limits, position: 0, early: BTreeMap::new(), held: 0 }
    }

    pub(super) fn put(&mut self, offset: u64, bytes: Vec<u8>) -> Result<()> {
        self.held += bytes.len() as u64;
        self.limits.check_memory(self.held)?;
        if offset < self.position || self.early.insert(offset, bytes).is_some() {
            return Err(misfit());
        }
        while let Some(bytes) = self.early.remove(&self.position) {
            self.out.write_all(&bytes)?;
            self.position += bytes.len() as u64;
            self.held -= bytes.len() as u64;
        }
        Ok(())
    }

    /// Puts the next blob of the side bytes, a little at a time.
    pub(super) fn put_blob(&mut self, mut offset: u64, parts: &mut dyn Parts) -> Result<()> {
        crate::parts::side::in_steps(parts.number()?, 1, |bytes| {
            parts.side(bytes)?;
            self.put(offset, bytes.to_vec())?;
            offset = offset.checked_add(bytes.len() as u64).ok_or_else(misfit)?;
            Ok(())
        })
    }

    pub(super) fn finish(self) -> Result<()> {
        if self.early.is_empty() { Ok(()) } else { Err(misfit()) }
    }
}
