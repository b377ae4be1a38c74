//! What the fuzzers try. `cargo test` and the cargo-fuzz programs in `fuzz/` share it.

mod arrays;
mod container;
mod jpegls;
mod pictures;
mod side;
mod sources;
mod tiles;

/// One thing to fuzz.
pub struct Target {
    /// Valid inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// Says whether the input was accepted, and panics on a fault.
    pub run: fn(&[u8]) -> bool,
}

const fn tile_mode<const MODE: u8>() -> Target {
    Target { seeds: tiles::coded_seeds::<MODE>, run: tiles::coded::<MODE> }
}

pub const TILE_RAW: Target = tile_mode::<0>();
pub const TILE_RICE: Target = tile_mode::<1>();
pub const TILE_FIXED: Target = tile_mode::<7>();
pub const TILE_FOLDED: Target = tile_mode::<32>();
pub const TILE_LINEAR: Target = tile_mode::<2>();
pub const TILE_COPIES: Target = tile_mode::<3>();
pub const TILE_ADAPTIVE_COPIES: Target = tile_mode::<4>();
pub const TILE_MODELLED: Target = tile_mode::<5>();
pub const TILE_NETWORK: Target = tile_mode::<6>();
pub const TILE_MIXTURE: Target = tile_mode::<8>();
pub const TILE_PALETTE: Target = tile_mode::<9>();
pub const ROUND_TRIP: Target = Target { seeds: tiles::recipes, run: tiles::round_trip };
pub const TILE_ARRAYS: Target = Target { seeds: arrays::coded_seeds, run: arrays::coded };
pub const ARRAY_ROUND_TRIP: Target = Target { seeds: arrays::recipes, run: arrays::round_trip };
pub const JPEGLS: Target = Target { seeds: jpegls::seeds, run: jpegls::decode };
pub const CONTAINER: Target = Target { seeds: container::seeds, run: container::read };
pub const SIDE_BYTES: Target = Target { seeds: side::seeds, run: side::restore };
pub const DEFLATE_RECIPE: Target = Target { seeds: side::recipe_seeds, run: side::recipe };
pub const SOURCE: Target = Target { seeds: sources::seeds, run: sources::file };
