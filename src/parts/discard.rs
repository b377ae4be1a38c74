//! A sink that takes the parts of a file only so that they are read, and any damage is found.

use super::side::in_steps;
use super::traits::{Fill, RowOrder, Sink};
use crate::{Layout, Limits, Result};

pub(crate) struct Discard<'a>(pub &'a Limits);

impl Sink for Discard<'_> {
    fn side(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn image(&mut self, layout: Layout, _: RowOrder, fill: &mut Fill) -> Result<()> {
        self.0.check_layout(layout)?;
        self.0.check_memory(layout.row_bytes() as u64)?;
        in_steps(layout.bytes(), layout.row_bytes(), fill)
    }
}
