//! The tile modes for scientific data. Each turns a tile into one that an inner mode codes better, or at all.
//!
//! Samples of 4 and 8 bytes go through `scaled`, then `ranks` or `bins`, which leave 16 bits at most. Those go
//! through `ordered`, `padded`, `mosaic` or `filtered`, `spectral` and `unrolled`, to the photo and
//! graphics modes.

mod bins;
mod buffer;
mod filtered;
mod mosaic;
mod ordered;
mod padded;
mod ranks;
mod scaled;
mod segments;
mod spectral;
mod unrolled;
mod wrapper;

use super::ledger::Ledger;
use super::mode::{Mode, keep_smaller};
use super::tile::{Palette, Tile, TileMut};
use super::{choose, raw, state};
use crate::simd::cpu::Cpu;
use crate::simd::rounding::with_default_rounding;
use crate::types::Number;
use crate::{Error, Level, Limits, Result, SampleType};
use wrapper::{Inner, Wrapper};

static WRAPPERS: [&Wrapper; 9] = [
    &unrolled::MODE,
    &spectral::MODE,
    &filtered::MODE,
    &mosaic::MODE,
    &padded::MODE,
    &ordered::MODE,
    &ranks::MODE,
    &bins::MODE,
    &scaled::MODE,
];

/// What the encoder knows of a tile beyond its shape.
#[derive(Clone, Copy, Debug)]
pub struct Hints<'a> {
    /// What the bytes of a sample stand for.
    pub sample_type: SampleType,
    /// The rows of each slice. The tile has more if it is a stack.
    pub slice_rows: usize,
    /// Whether samples are indices into a palette, whose differences mean nothing.
    pub is_indexed: bool,
    /// The colours of the indices, if the decoder will have them too. Otherwise empty.
    pub palette: &'a Palette,
}

struct Encoder<'a> {
    hints: Hints<'a>,
    level: Level,
    cpu: Cpu,
    out: &'a mut Vec<u8>,
}

/// Appends a coded tile of any sample type to `out`: at most one byte more than its samples.
pub fn encode(tile: Tile, hints: Hints, level: Level, cpu: Cpu, out: &mut Vec<u8>) {
    let start = out.len();
    let mut encoder = Encoder { hints, level, cpu, out };
    with_default_rounding(|| match (tile.shape.sample_bytes, hints.sample_type.number()) {
        (4, number) => encoder.wide::<4>(tile, number),
        (8, number) => encoder.wide::<8>(tile, number),
        (_, Number::Unsigned) => encoder.unsigned(tile),
        (_, number) => ordered::apply(tile, number, encoder.out).view(|tile| encoder.unsigned(tile)),
    });
    if out.len() - start > tile.shape.bytes() {
        out.truncate(start);
        raw::MODE.encode(tile, cpu, out);
    }
}

impl Encoder<'_> {
    fn wide<const N: usize>(&mut self, tile: Tile, number: Number) {
        if number == Number::Float
            && let Some(integers) = scaled::apply::<N>(tile, self.out)
        {
            return integers.view(|tile| self.wide::<N>(tile, Number::Signed));
        }
        let ranks = ranks::apply::<N>(tile, number, self.out);
        ranks
            .unwrap_or_else(|| bins::apply::<N>(tile, number, self.cpu, self.out))
            .view(|tile| self.dense(tile));
    }

    fn unsigned(&mut self, tile: Tile) {
        if self.hints.is_indexed {
            return self.plain(tile);
        }
        match padded::apply(tile, self.out) {
            Some(closer) => closer.view(|tile| self.dense(tile)),
            None => self.dense(tile),
        }
    }

    /// Codes a tile of up to 16 bits that has no far value.
    fn dense(&mut self, tile: Tile) {
        let start = self.out.len();
        let inner =
            mosaic::apply(tile, self.out).or_else(|| filtered::apply(tile, self.hints.slice_rows, self.out));
        match inner {
            Some(inner) => inner.view(|tile| self.channels(tile)),
            None => self.channels(tile),
        }
        match self.level {
            // The network sees further than the other models, and may do better by itself.
            Level::Max
                if wrapper_of(&self.out[start..]).is_some_and(|mode| mode.code != unrolled::MODE.code) =>
            {
                let rival = self.out.len();
                self.plain(tile);
                keep_smaller(self.out, start, rival);
            }
            Level::Fast | Level::Default | Level::Max => {}
        }
    }

    fn channels(&mut self, tile: Tile) {
        match spectral::apply(tile, self.out) {
            Some(residuals) => residuals.view(|tile| self.plain(tile)),
            None => self.plain(tile),
        }
    }

    fn plain(&mut self, tile: Tile) {
        match unrolled::apply(tile, self.out) {
            Some(pixels) => pixels.view(|tile| choose::encode(tile, &[], self.level, self.cpu, self.out)),
            None => choose::encode(tile, self.hints.palette, self.level, self.cpu, self.out),
        }
    }
}

fn wrapper_of(bytes: &[u8]) -> Option<&'static Wrapper> {
    WRAPPERS.into_iter().find(|wrapper| bytes.first() == Some(&wrapper.code))
}

/// The name of a coded tile's outermost mode.
pub fn mode_name(bytes: &[u8]) -> Result<&'static str> {
    wrapper_of(bytes).map_or_else(|| Mode::of(bytes).map(|mode| mode.name), |wrapper| Ok(wrapper.name))
}

/// The name of every mode that the decoder knows.
#[cfg(feature = "internals")]
pub fn mode_names() -> impl Iterator<Item = &'static str> {
    super::table::modes().map(|mode| mode.name).chain(WRAPPERS.iter().map(|wrapper| wrapper.name))
}

/// Decodes a tile, telling a ledger where the bits went. Damaged bytes give an error or arbitrary samples.
pub fn decode(
    bytes: &[u8],
    cpu: Cpu,
    tile: TileMut,
    limits: &Limits,
    ledger: Option<&mut Ledger>,
) -> Result<()> {
    let wrapper = wrapper_of(bytes);
    let fits = match wrapper {
        Some(wrapper) => (wrapper.supports)(tile.shape),
        None => tile.shape.sample_bytes <= 2 || Mode::of(bytes)?.code == raw::MODE.code,
    };
    if !fits {
        let name = mode_name(bytes)?;
        return Err(Error::damaged(format!("the {name} mode cannot hold a tile of this shape")));
    }
    let Some(wrapper) = wrapper else {
        state::check(bytes, tile.shape, limits)?;
        return Mode::of(bytes)?.decode(bytes, cpu, tile, ledger);
    };
    let inner: Inner = &|bytes, tile, ledger| {
        // Codes fall from the outside in, which bounds the nesting.
        if wrapper_of(bytes).is_some_and(|inner| inner.code >= wrapper.code) {
            return Err(Error::damaged("the tile's modes are nested in the wrong order"));
        }
        decode(bytes, cpu, tile, limits, ledger)
    };
    with_default_rounding(|| (wrapper.undo)(&bytes[1..], tile, ledger, inner))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::WRAPPERS;
    use crate::codec::table::modes;

    #[test]
    fn no_two_modes_of_either_table_share_a_code_or_a_name() {
        let wrappers = WRAPPERS.iter().map(|wrapper| (wrapper.code, wrapper.name));
        let all: Vec<_> = modes().map(|mode| (mode.code, mode.name)).chain(wrappers).collect();
        let (codes, names): (BTreeSet<_>, BTreeSet<_>) = all.iter().copied().unzip();
        assert_eq!([codes.len(), names.len()], [all.len(); 2]);
    }
}
