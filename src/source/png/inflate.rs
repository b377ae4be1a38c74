//! Inflates a frame's zlib stream as its rows are needed.

use std::ops::Range;

use fdeflate::Decompressor;

use super::chunk::Run;
use crate::{Error, Result};

/// How far back deflate can refer.
const WINDOW: usize = 32 << 10;
/// Bytes inflated at a time: cache, against moving the window.
const BUFFER: usize = 128 << 10;

pub(super) struct Inflater<'a, 'run, 'input> {
    run: &'a mut Run<'run, 'input>,
    state: Decompressor,
    packed: Vec<u8>,
    packed_left: Range<usize>,
    /// Whether the run has no bytes beyond `packed`.
    run_ended: bool,
    plain: Vec<u8>,
    plain_left: Range<usize>,
}

impl<'a, 'run, 'input> Inflater<'a, 'run, 'input> {
    pub fn new(run: &'a mut Run<'run, 'input>) -> Self {
        let (state, packed, plain) = (Decompressor::new(), vec![0; BUFFER], vec![0; WINDOW + BUFFER]);
        Self { run, state, packed, packed_left: 0..0, run_ended: false, plain, plain_left: 0..0 }
    }

    /// Inflates what it can, and returns whether it got anywhere.
    fn inflate(&mut self) -> Result<bool> {
        if self.plain_left.end == self.plain.len() {
            self.plain.copy_within(BUFFER.., 0);
            self.plain_left = WINDOW..WINDOW;
        }
        // The decoder reads ahead. With the last byte held back, a stream that ends before its run leaves it.
        let Range { start, end } = self.packed_left;
        let packed = &self.packed[start..end.saturating_sub(usize::from(!self.run_ended)).max(start)];
        let inflated = self.state.read(packed, &mut self.plain, self.plain_left.end, false);
        let (used, made) =
            inflated.map_err(|error| Error::damaged(format!("bad PNG image data: {error:?}")))?;
        self.packed_left.start += used;
        self.plain_left.end += made;
        Ok(used + made > 0 || self.state.is_done())
    }

    /// Whether any inflated bytes remain, after making more if need be.
    fn has_more(&mut self) -> Result<bool> {
        while self.plain_left.is_empty() && !self.state.is_done() {
            if self.inflate()? {
                continue;
            }
            let held = self.packed_left.len();
            if self.run_ended || held > 1 {
                return Err(Error::damaged("the PNG image data is truncated"));
            }
            self.packed.copy_within(self.packed_left.clone(), 0);
            let len = self.run.read(&mut self.packed[held..])?;
            (self.packed_left, self.run_ended) = (0..held + len, len == 0);
        }
        Ok(!self.plain_left.is_empty())
    }

    pub fn read(&mut self, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty() {
            if !self.has_more()? {
                return Err(Error::damaged("the PNG image data has too few rows"));
            }
            let len = bytes.len().min(self.plain_left.len());
            let piece;
            (piece, bytes) = bytes.split_at_mut(len);
            piece.copy_from_slice(&self.plain[self.plain_left.start..][..len]);
            self.plain_left.start += len;
        }
        Ok(())
    }

    /// Checks the Adler-32, and that the run holds nothing that rewriting the rows would drop.
    pub fn finish(mut self) -> Result<()> {
        if self.has_more()? || !self.packed_left.is_empty() {
            return Err(Error::unsupported("its image data goes on after the last row"));
        }
        Ok(())
    }
}
