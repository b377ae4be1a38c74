//! Trains a tile mode's constants, and reports on images that it left out:
//!
//!     cargo bench --bench train -- MODE OUTPUT LIST FOLDER
//!
//! Each line of LIST is `learn` or `report`, and then a PNG file in FOLDER. OUTPUT has the form of the mode's
//! `trained.rs` or `network.bin`. Those are part of the format, so other values need a new tile mode.
//!
//! `fixed` starts cold, and gives the shipped constants from `fixed.txt`. `linear` and `network` go on from theirs.

mod fixed;
mod linear;
mod network;
mod picture;

use std::error::Error;
use std::fs;
use std::path::Path;

use imgz::internals::{self, Shape};
use picture::Picture;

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

/// The pictures to learn from, and those to report on.
fn load_list(list: &str, folder: &Path) -> Result<[Vec<Picture>; 2], Box<dyn Error>> {
    let (mut seen, mut unseen) = (Vec::new(), Vec::new());
    for line in fs::read_to_string(list).map_err(|error| format!("{list}: {error}"))?.lines() {
        match line.split_once(' ') {
            Some(("learn", name)) => seen.push(load(&folder.join(name.trim()))?),
            Some(("report", name)) => unseen.push(load(&folder.join(name.trim()))?),
            _ => return Err(format!("{list}: the line '{line}' starts with neither learn nor report").into()),
        }
    }
    if seen.is_empty() {
        return Err(format!("{list} names nothing to learn from").into());
    }
    Ok([seen, unseen])
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let [mode, output, list, folder] = &arguments[..] else {
        return Err("name the mode, an output file, a list of images and their folder".into());
    };
    let [seen, unseen] = load_list(list, Path::new(folder))?;
    let report = |sizes: &dyn Fn(&[Picture]) -> [usize; 2]| {
        for (name, pictures) in [("learnt from", &seen), ("left out", &unseen)] {
            let [shipped, trained] = sizes(pictures);
            eprintln!(
                "{} images {name}: {trained} bytes, and {shipped} with the shipped constants",
                pictures.len()
            );
        }
    };
    let content = match mode.as_str() {
        "fixed" => {
            if seen.iter().chain(&unseen).any(|picture| !(internals::fixed::MODE.supports)(picture.shape)) {
                return Err(format!("{list} names an image of more than 8 bits").into());
            }
            let tuning = fixed::train(&seen);
            report(&|pictures| {
                [&internals::fixed::TRAINED, &tuning].map(|tuning| fixed::size(pictures, tuning))
            });
            fixed::source(&tuning).into_bytes()
        }
        "linear" => {
            let mut tuning = internals::TRAINED;
            linear::train(&seen, &mut tuning);
            report(&|pictures| [&internals::TRAINED, &tuning].map(|tuning| linear::size(pictures, tuning)));
            linear::source(&tuning).into_bytes()
        }
        "network" => network::train(&seen, ROUNDS),
        _ => return Err(format!("there is no trainer for '{mode}': name fixed, linear or network").into()),
    };
    Ok(fs::write(output, content)?)
}
