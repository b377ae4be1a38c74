//! Pictures from short recipes, since mutating samples themselves soon leaves only noise.

use imgz::internals::Shape;

/// How many kinds of stroke there are.
pub const BRUSHES: u8 = 8;

/// Fills a tile with strokes. Each is three bytes of the recipe, which repeats: brush, length, strength.
pub fn paint(shape: Shape, recipe: &[u8]) -> Vec<u8> {
    let (pixel, row) = (shape.channels, shape.width * shape.channels);
    let total = row * shape.height;
    let mut rng = fastrand::Rng::with_seed(crc32fast::hash(recipe).into());
    let mut samples: Vec<u16> = Vec::with_capacity(total);
    for &[brush, length, strength] in recipe.as_chunks().0.iter().cycle() {
        let spread = i16::MAX >> (15 - strength % 16);
        for at in samples.len()..total.min(samples.len() + (1 + usize::from(length)) * pixel) {
            let back =
                |distance: usize| at.checked_sub(distance).map_or(strength.into(), |from| samples[from]);
            let sample = match brush % BRUSHES {
                0 => back(pixel),
                1 => back(pixel * (1 + usize::from(strength))),
                2 => back(pixel).midpoint(back(row)).saturating_add_signed(rng.i16(-2..=2)),
                3 => back(row).wrapping_add_signed(rng.i16(-spread..=spread)),
                4 => rng.u16(..),
                5 if at % pixel > 0 => back(1),
                5 => rng.u16(..2) * u16::MAX,
                6 => rng.u16(..=u16::from(strength)) / 8 * 1031,
                _ if at % pixel == 3 => u16::MAX,
                _ => back(row).wrapping_add(u16::from(rng.u8(..) < strength / 8)),
            };
            samples.push(sample);
        }
        if samples.len() == total {
            break;
        }
    }
    samples.resize(total, 0);
    samples.iter().flat_map(|sample| sample.to_le_bytes().into_iter().take(shape.sample_bytes)).collect()
}
