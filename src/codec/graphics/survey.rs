//! A sparse sample of a tile, for telling graphics from photos.

use super::pixels::{channel, hash, lead_channel, pixel};
use crate::codec::tile::Tile;

/// Pixels in a strip, the unit of the sample.
const STRIP: usize = 12;
/// One strip is taken for this many pixels: fewer judges better, more costs photos less time.
const PIXELS_PER_STRIP: usize = 4096;
/// The least strips that give a usable picture of a small tile.
const MIN_STRIPS: usize = 48;
/// A step between neighbours from which on it is an edge and not shading.
const SHARP_STEP: i32 = 32;
/// A step between neighbours from which on an equal pixel nearby is unlikely to be chance.
const JUMP: i32 = 5;

/// What the sample showed. Frequencies are in percent.
#[derive(Clone, Copy, Debug)]
pub struct Survey {
    /// Strips that equal the row above or have one colour.
    pub plain: usize,
    /// Other strips with a sharp edge, whose pixels mostly equal their west: text and line art.
    pub crisp: usize,
    /// Other strips with many changes and no sharp edge: noise and shading.
    pub soft: usize,
    /// Pixels that jump away from their west.
    pub jumps: usize,
    /// Jumps that land on the colour before the west or on the north, as dither does.
    pub echoes: usize,
    /// Roughly the number of colours.
    pub colours: usize,
}

/// Surveys a tile.
pub fn survey<const P: usize>(tile: Tile) -> Survey {
    let (width, height) = (tile.shape.width, tile.shape.height);
    let strips = (width * height / PIXELS_PER_STRIP).max(MIN_STRIPS);
    let length = STRIP.min(width);
    let level = |colour: u32| {
        if tile.shape.sample_bytes == 2 { colour as u16 as i32 } else { channel(colour, lead_channel(P)) }
    };
    let (mut plain, mut crisp, mut soft, mut jumps, mut echoes, mut colours) = (0, 0, 0, 0, 0, 0);
    let mut seen = [1 << 31; 1024];
    for strip in 0..strips {
        // Steps of the golden ratio spread the columns evenly and follow no grid in the image.
        let x = ((hash(0, strip as u32) >> 16) as usize * (width - length + 1)) >> 16;
        let y = (2 * strip + 1) * height / (2 * strips);
        let [row, above] = [y, y.saturating_sub(1)].map(|y| &tile.rows[y][x * P..(x + length) * P]);
        let (mut w, mut ww) = (pixel::<P>(row, 0), pixel::<P>(row, 0));
        let (mut as_above, mut changes, mut largest_step) = (y > 0, 0, 0);
        for x in 0..length {
            let (colour, n) = (pixel::<P>(row, x), pixel::<P>(above, x));
            let step = (level(colour) - level(w)).abs();
            as_above &= colour == n;
            changes += usize::from(colour != w);
            largest_step = largest_step.max(step);
            jumps += usize::from(step >= JUMP);
            echoes += usize::from((step >= JUMP) & ((colour == ww) | (colour == n)));
            let slot = &mut seen[(hash(0, colour) >> 22) as usize];
            colours += usize::from(std::mem::replace(slot, colour) != colour);
            (ww, w) = (w, colour);
        }
        if as_above || changes == 0 {
            plain += 1;
        } else if largest_step >= SHARP_STEP {
            crisp += usize::from(2 * changes <= length);
        } else {
            soft += usize::from(4 * changes >= length);
        }
    }
    let [plain, crisp, soft] = [plain, crisp, soft].map(|count| 100 * count / strips);
    Survey {
        plain,
        crisp,
        soft,
        jumps: 100 * jumps / (strips * length),
        echoes: 100 * echoes / jumps.max(1),
        colours,
    }
}
