//! One tile through the stages, one file a mode.

mod choose;
mod fast;
mod fast_costs;
pub mod graphics;
pub mod ledger;
pub mod linear;
pub mod network;
pub mod photo;
#[cfg(test)]
mod photo_tests;
mod raw;
mod streams;
mod tile;

pub use tile::{Shape, Tile, TileMut};

use crate::cpu::Backend;
use crate::{Error, Result};
use choose::Trial;
use graphics::Coding;
use ledger::Meter;

/// How much time to spend on making the file small.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Level {
    /// The median edge detector and adaptive Rice codes.
    Fast,
    /// An adaptive linear predictor, with Golomb quotients coded by rANS.
    #[default]
    Default,
    /// Least squares and a small neural network, which learn from the image. Never larger than `Default`.
    Max,
}

/// How a tile is coded. It is the tile's first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// Samples as they are.
    Raw = 0,
    /// The `fast` level's prediction.
    Rice = 1,
    /// The `default` level's prediction.
    Linear = 2,
    /// Graphics as copies in fixed Golomb codes.
    Copies = 3,
    /// Graphics as copies in adaptive codes.
    AdaptiveCopies = 4,
    /// Graphics as runs and guessed colours.
    Modelled = 5,
    /// The `max` level's prediction.
    Network = 6,
}

impl Mode {
    /// The mode of a coded tile.
    pub fn of(bytes: &[u8]) -> Result<Self> {
        match bytes.first() {
            None => Err(Error::damaged("empty tile")),
            Some(0) => Ok(Self::Raw),
            Some(1) => Ok(Self::Rice),
            Some(2) => Ok(Self::Linear),
            Some(3) => Ok(Self::Copies),
            Some(4) => Ok(Self::AdaptiveCopies),
            Some(5) => Ok(Self::Modelled),
            Some(6) => Ok(Self::Network),
            Some(code) => Err(Error::newer(format_args!("tile mode {code}"))),
        }
    }

    /// The name that reports use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Raw => "raw",
            Self::Rice => "rice",
            Self::Linear => "linear",
            Self::Copies => "copies",
            Self::AdaptiveCopies => "adaptive-copies",
            Self::Modelled => "modelled",
            Self::Network => "network",
        }
    }
}

/// The largest tile width and height worth using for a whole image of this shape.
pub fn largest_tile(_image: Shape, _level: Level) -> (usize, usize) {
    (1024, 1024)
}

/// Appends the coded tile to `out`: at most one byte more than its samples.
pub fn encode(tile: Tile, level: Level, backend: Backend, out: &mut Vec<u8>) {
    let start = out.len();
    for trial in choose::trials(tile, level) {
        let rival = out.len();
        match trial {
            Trial::Photo => photo::encode(tile, level, backend, out),
            Trial::Graphics(coding, content, photo_level) => {
                out.push(match coding {
                    Coding::Copies => Mode::Copies,
                    Coding::AdaptiveCopies => Mode::AdaptiveCopies,
                    Coding::Modelled => Mode::Modelled,
                } as u8);
                graphics::encode(tile, coding, content, photo_level, backend, out);
            }
        }
        keep_smaller(out, start, rival);
    }
    if out.len() - start > tile.shape.bytes() {
        out.truncate(start);
        out.push(Mode::Raw as u8);
        raw::encode(tile, out);
    }
}

/// Of the two codings that begin at `start` and at `rival`, drops the longer. The first may be missing.
fn keep_smaller(out: &mut Vec<u8>, start: usize, rival: usize) {
    let rival_wins = rival == start || out.len() - rival < rival - start;
    out.drain(if rival_wins { start..rival } else { rival..out.len() });
}

/// Decodes what [`encode`] wrote. Any other bytes give an error or arbitrary samples.
pub fn decode(bytes: &[u8], backend: Backend, tile: TileMut) -> Result<()> {
    decode_metered(bytes, backend, tile, &mut ())
}

/// As [`decode`], telling `meter` where the bits went.
pub fn decode_metered(bytes: &[u8], backend: Backend, tile: TileMut, meter: &mut impl Meter) -> Result<()> {
    match Mode::of(bytes)? {
        Mode::Raw => raw::decode(&bytes[1..], tile, meter),
        Mode::Rice | Mode::Linear | Mode::Network => photo::decode(bytes, backend, tile, meter),
        Mode::Copies => graphics::decode(&bytes[1..], Coding::Copies, backend, tile, meter),
        Mode::AdaptiveCopies => graphics::decode(&bytes[1..], Coding::AdaptiveCopies, backend, tile, meter),
        Mode::Modelled => graphics::decode(&bytes[1..], Coding::Modelled, backend, tile, meter),
    }
}
