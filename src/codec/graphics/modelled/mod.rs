//! A tile as runs and guessed colours, in binary decisions: the smallest graphics coding and the slowest.
//!
//! Where the neighbours are all alike, one decision covers a run. Elsewhere the model guesses the
//! pixel: first from an earlier place that looks the same, which both sides find without being told,
//! then from the neighbours. A colour that no guess hits is spelled out.

mod guesses;
mod literals;
mod mixer;
mod repeats;
mod runs;

use std::ops::Range;

use super::pixels::{TileRows, pixel};
use super::regions::{Rect, spans};
use super::site::Site;
use crate::Result;
use crate::codec::entropy::range::{RangeCoder, RangeDecoder, RangeEncoder};
use crate::codec::ledger::Meter;
use crate::codec::tile::{Shape, Tile, TileMut};
use guesses::Guesses;
use literals::Literals;
use mixer::Counter;
use repeats::Repeats;
use runs::Runs;

pub fn encode<const P: usize>(tile: Tile, photos: &[Rect], out: &mut Vec<u8>) {
    let mut coder = RangeEncoder::new(out);
    Model::<_, P>::new(tile.shape, tile).code(&mut coder, photos, &mut ());
    coder.finish();
}

pub fn decode<const P: usize>(
    bytes: &[u8],
    photos: &[Rect],
    tile: TileMut,
    meter: &mut impl Meter,
) -> Result<()> {
    let mut coder = RangeDecoder::new(bytes);
    Model::<_, P>::new(tile.shape, tile).code(&mut coder, photos, meter);
    coder.finish()
}

struct Model<C, const P: usize> {
    shape: Shape,
    tile: C,
    runs: Runs,
    repeats: Repeats,
    guesses: Guesses,
    literals: Literals<P>,
}

impl<C: TileRows, const P: usize> Model<C, P> {
    fn new(shape: Shape, tile: C) -> Self {
        // Tables grow with the tile, so that an icon does not pay for clearing large ones.
        let table_bits = (shape.width * shape.height).ilog2().clamp(12, 16);
        Self {
            shape,
            tile,
            runs: Runs::new(),
            repeats: Repeats::new(shape.width, table_bits),
            guesses: Guesses::new(shape.width, table_bits),
            literals: Literals::new(table_bits),
        }
    }

    fn code(&mut self, coder: &mut impl RangeCoder, photos: &[Rect], meter: &mut impl Meter) {
        let shape = self.shape;
        let mut same_row = [Counter::EVEN; 2];
        let mut repeated = false;
        for y in 0..shape.height {
            if y > 0 {
                let same = C::IS_ENCODING && self.tile.row(y) == self.tile.row(y - 1);
                repeated = same_row[usize::from(repeated)].code(coder, same);
            }
            for span in spans(photos, shape.width, y) {
                if repeated {
                    self.tile.repeat_above(y, span.start * P..span.end * P);
                    meter.whole_pixels(y, span, || coder.position());
                } else {
                    self.code_span(coder, span, y, meter);
                }
            }
            if coder.is_damaged() {
                return;
            }
        }
    }

    fn code_span(
        &mut self,
        coder: &mut impl RangeCoder,
        Range { start: mut x, end }: Range<usize>,
        y: usize,
        meter: &mut impl Meter,
    ) {
        self.repeats.start_span();
        let mut site = Site::at::<P>(&self.tile, x, y);
        while x < end {
            let Site { w, n, nw, ne, .. } = site;
            let mut excluded = None;
            if (w ^ n) | (w ^ nw) | (w ^ ne) == 0 {
                let (length, broken) =
                    self.runs.code::<C, P>(coder, &self.tile, site, end, self.repeats.current());
                if length > 0 {
                    self.tile.repeat_above(y, x * P..(x + length) * P);
                    meter.whole_pixels(y, x..x + length, || coder.position());
                    x += length;
                    if x == end {
                        return;
                    }
                    site = Site::at::<P>(&self.tile, x, y);
                }
                excluded = broken.then_some(w);
            }
            let colour = self.code_pixel(coder, site, excluded);
            self.tile.set::<P>(x, y, colour);
            meter.whole_pixels(y, x..x + 1, || coder.position());
            x += 1;
            let ne = pixel::<P>(self.tile.row(y.wrapping_sub(1)), x + 1);
            site = Site { x, y, w: colour, n: site.ne, nw: site.n, ne };
        }
    }

    /// Codes one pixel that is known not to be `excluded`.
    #[inline(always)]
    fn code_pixel(&mut self, coder: &mut impl RangeCoder, site: Site, excluded: Option<u32>) -> u32 {
        let actual = if C::IS_ENCODING { pixel::<P>(self.tile.row(site.y), site.x) } else { 0 };
        let repeat = self.repeats.find::<P>(&self.tile, site);
        let colour = match self.guesses.code::<P>(coder, &self.tile, site, repeat, excluded, actual) {
            Some(colour) => colour,
            None => {
                let colour = self.literals.code(coder, site, actual);
                self.guesses.learn(site, colour);
                colour
            }
        };
        self.repeats.learn(site, repeat.is_some_and(|repeat| repeat.colour == colour));
        colour
    }
}
