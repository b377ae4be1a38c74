//! Trains the `default` level's constants, and prints `src/predict/trained.rs`:
//!
//!     cargo bench --bench train -- FOLDER... > trained.rs
//!
//! It learns from every other PNG of each folder, and reports on the rest, which it has not seen.

mod search;

use std::error::Error;
use std::path::Path;

use imgz::internals::{Shape, TRAINED};
use search::Picture;

fn load(path: &Path) -> Result<Picture, Box<dyn Error>> {
    let image = image::open(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let channels = usize::from(image.color().channel_count());
    let sample_bytes = usize::from(image.color().bytes_per_pixel()) / channels;
    let shape =
        Shape { width: image.width() as usize, height: image.height() as usize, channels, sample_bytes };
    Ok(Picture { shape, samples: image.into_bytes() })
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut halves = [Vec::new(), Vec::new()];
    for folder in std::env::args().skip(1).filter(|argument| !argument.starts_with('-')) {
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
    let mut tuning = TRAINED;
    search::train(&seen, &mut tuning);
    for (name, pictures) in [("seen", seen), ("unseen", unseen)] {
        eprintln!(
            "{name}: {} to {} bytes",
            search::size(&pictures, &TRAINED),
            search::size(&pictures, &tuning)
        );
    }
    print!("{}", search::source(&tuning));
    Ok(())
}
