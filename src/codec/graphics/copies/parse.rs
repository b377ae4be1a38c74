//! Finds the tokens of a tile. Nothing here is part of the format.

use super::{Cursor, Origin, Token, Trails};
use crate::codec::Tile;
use crate::codec::graphics::canvas::{Canvas, Offset, Position, common_pixels, pixel};
use crate::codec::graphics::regions::{Rect, spans};

/// Pixels by which a new offset must beat a known one to be worth its bits.
const NEW_OFFSET_GAIN: usize = 3;
/// A copy this long is taken without a search: higher is smaller, lower is faster.
const LONG_ENOUGH: usize = 32;
/// How many rows below a new offset are checked, since they can reuse it almost free.
const ROWS_AHEAD: usize = 4;
/// The pixels of each of them that count.
const WIDTH_AHEAD: usize = 12;

/// Hands the tile's tokens to `emit`. Each search compares `WAYS` earlier places.
#[inline(always)]
pub(super) fn parse<const P: usize, const WAYS: usize>(
    tile: Tile,
    photos: &[Rect],
    mut emit: impl FnMut(Cursor, Token),
) {
    let table_bits = (tile.shape.width * tile.shape.height / 16).max(1).ilog2().clamp(8, 15);
    let mut parser = Parser::<P, WAYS> {
        tile,
        trails: Trails::new(tile.shape.width),
        places: vec![[Position::default(); WAYS]; 1 << table_bits],
        shift: 64 - table_bits,
    };
    for y in 0..tile.shape.height {
        for span in spans(photos, tile.shape.width, y) {
            let mut at = Cursor { x: span.start, y, end: span.end };
            while at.x < at.end {
                let token = parser.token(at);
                emit(at, token);
                at.x += if let Token::Copy { length, .. } = token { length } else { 1 };
            }
        }
    }
}

struct Parser<'a, const P: usize, const WAYS: usize> {
    tile: Tile<'a>,
    trails: Trails,
    /// Where each hashed string of pixels started, the latest first.
    places: Vec<[Position; WAYS]>,
    shift: u32,
}

impl<const P: usize, const WAYS: usize> Parser<'_, P, WAYS> {
    #[inline(always)]
    fn token(&mut self, Cursor { x, y, end }: Cursor) -> Token {
        let rest = &self.tile.rows[y][x * P..end * P];
        let known = self.trails.offsets(x, Offset::default());
        let (mut origin, mut offset, mut length) = (Origin::Above, known[0], 0);
        for i in 0..Origin::New as usize {
            let found = self.match_length(rest, known[i], x, y);
            if found > length {
                (origin, offset, length) = (Origin::ALL[i], known[i], found);
                if x + length == end {
                    break;
                }
            }
        }
        if length < LONG_ENOUGH
            && let Some((new, found)) = self.search(rest, x, y, length)
        {
            (origin, offset, length) = (Origin::New, new, found);
        }
        if length == 0 {
            return Token::Pixel(pixel::<P>(rest, 0));
        }
        self.trails.leave(origin, offset, x, length);
        Token::Copy { origin, offset, length }
    }

    #[inline(always)]
    fn match_length(&self, rest: &[u8], offset: Offset, x: usize, y: usize) -> usize {
        let (x, y) = offset.source(x, y);
        common_pixels::<P>(rest, self.tile.row(y).get(x.wrapping_mul(P)..).unwrap_or_default())
    }

    /// The best place that starts with the same eight bytes, if it beats a copy of `known` pixels.
    #[inline(always)]
    fn search(&mut self, rest: &[u8], x: usize, y: usize, known: usize) -> Option<(Offset, usize)> {
        let key = u64::from_le_bytes(*rest.first_chunk()?).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let bucket = &mut self.places[(key >> self.shift) as usize];
        let places = *bucket;
        bucket[1..].copy_from_slice(&places[..WAYS - 1]);
        bucket[0] = Position { x: x as u16, y: y as u16 };

        let (mut best, mut best_worth) = (None, 0);
        for place in places {
            if (place.x, place.y) == (0, 0) {
                break;
            }
            let offset = Offset::between(place, x, y);
            let length = self.match_length(rest, offset, x, y);
            if length >= known + NEW_OFFSET_GAIN {
                let worth = length + if WAYS > 1 { self.worth_below(offset, x, y) } else { 0 };
                if worth > best_worth {
                    (best, best_worth) = (Some((offset, length)), worth);
                }
            }
        }
        best
    }

    /// How many pixels of the next rows repeat at `offset` too.
    fn worth_below(&self, offset: Offset, x: usize, y: usize) -> usize {
        let below = (y + 1..self.tile.shape.height).take(ROWS_AHEAD).map(|y| {
            let rest = &self.tile.rows[y][x * P..];
            self.match_length(&rest[..rest.len().min(WIDTH_AHEAD * P)], offset, x, y)
        });
        below.take_while(|&length| length > 0).sum()
    }
}
