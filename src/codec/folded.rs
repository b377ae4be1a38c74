//! A narrow photo, cut into bands that are laid side by side, so that it fills more lanes of another mode.
//!
//! Thinner strips would fill them too, but leave more pixels without a neighbour.

use super::ledger::Ledger;
use super::mode::Mode;
use super::tile::{Shape, Tile, TileMut};
use super::{fixed, rice};
use crate::simd::cpu::Cpu;
use crate::{Error, Result};

/// The count of bands, then the folded tile in one of the [`INNER`] modes.
pub static MODE: Mode = Mode {
    code: 32,
    name: "folded",
    supports: |shape| shape.width <= WIDEST && shape.height >= 2,
    // The levels go through `encode`, which chooses the bands. This serves those who try every mode.
    write: |tile, cpu, out| {
        let inner = if (fixed::MODE.supports)(tile.shape) { &fixed::MODE } else { &rice::MODE };
        write(tile, 2, inner, cpu, out);
    },
    read,
};

static INNER: [&Mode; 2] = [&rice::MODE, &fixed::MODE];

/// Wider tiles fill half the lanes of any mode.
const WIDEST: usize = 256;
/// The format's bound.
const MOST_BANDS: usize = 32;
/// Bands keep at least this many rows, since their first has no north: fewer is quicker, and larger.
const LOWEST_BAND: usize = 16;
/// The last band is filled up with repeated rows, but with at most one in this many of all rows.
const PADDING_SHARE: usize = 64;

/// Appends a tile in the `inner` mode, folded to at most `width` columns if it is narrow enough.
pub fn encode(tile: Tile, width: usize, inner: &Mode, cpu: Cpu, out: &mut Vec<u8>) {
    let shape = tile.shape;
    let most = (width / shape.width).min(shape.height / LOWEST_BAND).min(MOST_BANDS);
    let is_even = |&bands: &usize| {
        (shape.height.next_multiple_of(bands) - shape.height) * PADDING_SHARE <= shape.height
    };
    match (2..=most).rfind(is_even).filter(|_| (MODE.supports)(shape)) {
        Some(bands) => MODE.encode_with(out, |out| write(tile, bands, inner, cpu, out)),
        None => inner.encode(tile, cpu, out),
    }
}

fn fold(shape: Shape, bands: usize) -> Shape {
    Shape { width: shape.width * bands, height: shape.height.div_ceil(bands), ..shape }
}

/// For each row's worth of a folded tile, in the order of its memory, the row that it holds.
fn rows(folded: Shape, bands: usize) -> impl Iterator<Item = usize> {
    (0..folded.height).flat_map(move |y| (0..bands).map(move |band| band * folded.height + y))
}

fn write(tile: Tile, bands: usize, inner: &Mode, cpu: Cpu, out: &mut Vec<u8>) {
    let shape = fold(tile.shape, bands);
    let mut samples = Vec::with_capacity(shape.bytes());
    rows(shape, bands).for_each(|y| samples.extend_from_slice(tile.rows[y.min(tile.shape.height - 1)]));
    out.push(bands as u8);
    inner.encode(Tile { shape, rows: &Vec::from_iter(samples.chunks_exact(shape.row_bytes())) }, cpu, out);
}

fn read(bytes: &[u8], cpu: Cpu, tile: TileMut, ledger: Option<&mut Ledger>) -> Result<()> {
    let (bands, coded) =
        bytes.split_first().map_or((0, bytes), |(&bands, coded)| (usize::from(bands), coded));
    if !(2..=MOST_BANDS.min(tile.shape.height)).contains(&bands) {
        return Err(Error::damaged(format!("{bands} bands in a folded tile")));
    }
    let shape = fold(tile.shape, bands);
    let (mut samples, mut account) = (vec![0; shape.bytes()], ledger.is_some().then(|| Ledger::new(shape)));
    let folded = &mut Vec::from_iter(samples.chunks_exact_mut(shape.row_bytes()));
    Mode::find(coded, INNER)?.decode(coded, cpu, TileMut::new(shape, folded), account.as_mut())?;
    for (y, row) in rows(shape, bands).zip(samples.chunks_exact(tile.shape.row_bytes())) {
        tile.rows.get_mut(y).into_iter().for_each(|target| target.copy_from_slice(row));
    }
    if let Some((ledger, account)) = ledger.zip(account) {
        ledger.absorb(account, tile.shape.width, rows(shape, bands).map(|y| y.min(tile.shape.height - 1)));
    }
    Ok(())
}
