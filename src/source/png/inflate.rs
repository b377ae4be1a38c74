//! Inflates a frame's zlib stream as its rows are needed.

use std::ops::Range;

use flate2::{Decompress, FlushDecompress, Status};

use super::chunk::Run;
use crate::{Error, Result};

/// Inflating in pieces much larger than its window spares the decoder most of its copying.
const BUFFER: usize = 128 << 10;

pub(super) struct Inflater<'a, 'run, 'input> {
    run: &'a mut Run<'run, 'input>,
    state: Decompress,
    packed: Vec<u8>,
    packed_left: Range<usize>,
    plain: Vec<u8>,
    plain_used: usize,
    ended: bool,
}

impl<'a, 'run, 'input> Inflater<'a, 'run, 'input> {
    pub fn new(run: &'a mut Run<'run, 'input>) -> Self {
        let (state, packed, plain) = (Decompress::new(true), vec![0; BUFFER], Vec::with_capacity(BUFFER));
        Self { run, state, packed, packed_left: 0..0, plain, plain_used: 0, ended: false }
    }

    /// Whether any inflated bytes remain, after making more if need be.
    fn has_more(&mut self) -> Result<bool> {
        while self.plain_used == self.plain.len() && !self.ended {
            if self.packed_left.is_empty() {
                self.packed_left = 0..self.run.read(&mut self.packed)?;
            }
            self.plain.clear();
            self.plain_used = 0;
            let before = self.state.total_in();
            let packed = &self.packed[self.packed_left.clone()];
            let status = self.state.decompress_vec(packed, &mut self.plain, FlushDecompress::None);
            let status = status.map_err(|error| Error::damaged(format!("bad PNG image data: {error}")))?;
            self.packed_left.start += (self.state.total_in() - before) as usize;
            self.ended = status == Status::StreamEnd;
            if !self.ended && self.plain.is_empty() && self.state.total_in() == before {
                return Err(Error::damaged("the PNG image data is truncated"));
            }
        }
        Ok(self.plain_used < self.plain.len())
    }

    pub fn read(&mut self, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty() {
            if !self.has_more()? {
                return Err(Error::damaged("the PNG image data has too few rows"));
            }
            let len = bytes.len().min(self.plain.len() - self.plain_used);
            let piece;
            (piece, bytes) = bytes.split_at_mut(len);
            piece.copy_from_slice(&self.plain[self.plain_used..][..len]);
            self.plain_used += len;
        }
        Ok(())
    }

    /// Checks the Adler-32, and that the run holds nothing that rewriting the rows would drop.
    pub fn finish(mut self) -> Result<()> {
        if self.has_more()? || !self.packed_left.is_empty() || self.run.read(&mut [0])? > 0 {
            return Err(Error::unsupported("its image data goes on after the last row"));
        }
        Ok(())
    }
}
