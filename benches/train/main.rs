//! Trains a level's constants on the PNG files of some folders, starting from the present ones:
//!
//!     cargo bench --bench train -- default OUTPUT.rs FOLDER...
//!     cargo bench --bench train -- max OUTPUT.bin FOLDER...
//!
//! The results have the form of `src/codec/linear/trained.rs` and `src/codec/network/network.bin`. Those two are part of
//! the format, so new ones need a new tile mode. For `default` it learns from every other file, and reports
//! on the rest, which it has not seen.

mod network;
mod search;

use std::error::Error;
use std::path::Path;

use imgz::internals::{Shape, TRAINED};
use search::Picture;

/// About two minutes of training.
const ROUNDS: usize = 300_000;

fn load(path: &Path) -> Result<Picture, Box<dyn Error>> {
    let image = image::open(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let channels = usize::from(image.color().channel_count());
    let sample_bytes = usize::from(image.color().bytes_per_pixel()) / channels;
    let shape =
        Shape { width: image.width() as usize, height: image.height() as usize, channels, sample_bytes };
    Ok(Picture { shape, samples: image.into_bytes() })
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with('-'));
    let level = arguments.next().filter(|level| level == "default" || level == "max");
    let (Some(level), Some(output)) = (level, arguments.next()) else {
        return Err("name the level, default or max, and then an output file and folders".into());
    };
    let mut halves = [Vec::new(), Vec::new()];
    for folder in arguments {
        let mut paths =
            std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "png"));
        paths.sort();
        for (i, path) in paths.iter().enumerate() {
            halves[i % 2].push(load(path)?);
        }
    }
    let [seen, unseen] = halves.each_ref().map(|half| half.iter().collect::<Vec<_>>());
    if unseen.is_empty() {
        return Err("name a folder with at least two PNG files".into());
    }
    if level == "max" {
        let all = [seen, unseen].concat();
        return Ok(std::fs::write(output, network::train(&all, ROUNDS))?);
    }
    let mut tuning = TRAINED;
    search::train(&seen, &mut tuning);
    for (name, pictures) in [("seen", seen), ("unseen", unseen)] {
        eprintln!(
            "{name}: {} to {} bytes",
            search::size(&pictures, &TRAINED),
            search::size(&pictures, &tuning)
        );
    }
    Ok(std::fs::write(output, search::source(&tuning))?)
}
