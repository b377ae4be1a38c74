//! Every tile mode that codes samples, by its code. Those that only wrap another are listed in `arrays`.

use super::graphics::mixture;
use super::mode::Mode;
use super::{graphics, photo, raw};
use crate::Result;

/// The modes that only a whole tile can have.
static WHOLE_TILE: [&Mode; 6] = [
    &raw::MODE,
    &graphics::COPIES,
    &graphics::ADAPTIVE_COPIES,
    &graphics::MODELLED,
    &mixture::MIXTURE,
    &mixture::PALETTE,
];

/// All modes that the decoder knows.
pub fn modes() -> impl Iterator<Item = &'static Mode> {
    photo::MODES.into_iter().chain(WHOLE_TILE)
}

impl Mode {
    /// The mode of a coded tile.
    pub fn of(bytes: &[u8]) -> Result<&'static Self> {
        Self::find(bytes, modes())
    }
}
