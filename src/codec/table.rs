//! Every tile mode, by its code.

use super::graphics::mixture;
use super::ledger::Ledger;
use super::mode::Mode;
use super::tile::TileMut;
use super::{graphics, photo, raw};
use crate::Result;
use crate::simd::cpu::Cpu;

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

/// Decodes a tile, telling a ledger where the bits went. Damaged bytes give an error or arbitrary samples.
pub fn decode(bytes: &[u8], cpu: Cpu, tile: TileMut, ledger: Option<&mut Ledger>) -> Result<()> {
    Mode::of(bytes)?.decode(bytes, cpu, tile, ledger)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::modes;

    #[test]
    fn codes_and_names_are_distinct() {
        let (codes, names): (BTreeSet<_>, BTreeSet<_>) = modes().map(|mode| (mode.code, mode.name)).unzip();
        assert_eq!([codes.len(), names.len()], [modes().count(); 2]);
    }
}
