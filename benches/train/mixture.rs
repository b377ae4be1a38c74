//! Trains the starting state of the tile modes `mixture` and `palette` from nothing, on folders of 8-bit PNG files:
//!
//!     cargo bench --bench train-mixture -- OUTPUT_FOLDER FOLDER...
//!
//! It writes `colours.bin` and `indices.bin`, as in `src/codec/graphics/mixture`. Those are part of the format, so
//! new ones need new tile modes. It learns from every other file, and reports on the rest. Folders take turns, so
//! naming one twice doubles its weight.
//!
//! The method is Reptile: code a crop, and move the start toward the state that the crop left.

use std::error::Error;
use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use imgz::internals::mixture::{Number, Start, Weights, encode_colours, encode_indices};
use imgz::internals::{Backend, Shape, Tile};
use imgz::{Image, Options};

/// Crops to learn from, for each mode. Twice as many gain 0.1%.
const ROUNDS: usize = 12_000;
/// The side of a crop: about an icon's, since larger tiles soon learn for themselves.
const CROP: usize = 64;

type Encoder<W> = fn(Tile, &Image, &mut Start<W>, &mut Vec<u8>);

/// A folder's pictures to learn from, and the others.
struct Folder {
    name: String,
    halves: [Vec<Image>; 2],
}

/// The indexed pictures of a folder, or the others.
fn load(name: &str, indexed: bool) -> Result<Folder, Box<dyn Error>> {
    let mut paths =
        fs::read_dir(name)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "png"));
    paths.sort();
    let mut halves = [Vec::new(), Vec::new()];
    for (i, path) in paths.iter().enumerate() {
        let images = imgz::read_images(BufReader::new(File::open(path)?), &Options::default())
            .map_err(|error| format!("{}: {error}", path.display()))?;
        let suits = |image: &Image| image.layout.bits <= 8 && image.metadata.palette.is_some() == indexed;
        halves[i % 2].extend(images.into_iter().filter(suits));
    }
    Ok(Folder { name: name.into(), halves })
}

/// Codes a rectangle of at most `side` pixels each way, which `place` puts within the room that it is given.
fn code<W>(
    image: &Image,
    side: usize,
    mut place: impl FnMut(usize) -> usize,
    start: &mut Start<W>,
    encode: Encoder<W>,
) -> usize {
    let (width, height) = (image.layout.width as usize, image.layout.height as usize);
    let channels = usize::from(image.layout.channels);
    let shape = Shape { width: width.min(side), height: height.min(side), channels, sample_bytes: 1 };
    let (x, y) = (place(width - shape.width), place(height - shape.height));
    let rows = image.samples.chunks(width * channels).skip(y).take(shape.height);
    let rows: Vec<_> = rows.map(|row| &row[x * channels..][..shape.row_bytes()]).collect();
    let mut coded = Vec::new();
    encode(Tile { shape, rows: &rows }, image, start, &mut coded);
    coded.len()
}

fn numbers<W: Weights>(start: &mut Start<W>) -> Vec<(Number, f32)> {
    let mut numbers = Vec::new();
    start.replace(|kind, number| {
        numbers.push((kind, number));
        number
    });
    numbers
}

fn start_from<W: Weights>(numbers: &[f32]) -> Start<W> {
    let (mut start, mut numbers) = (Start::default(), numbers.iter());
    start.replace(|_, _| *numbers.next().expect("there is a number for each"));
    start
}

fn train<W: Weights>(folders: &[Folder], encode: Encoder<W>) -> Vec<f32> {
    let mut best: Vec<_> =
        numbers(&mut Start::<W>::default()).into_iter().map(|(_, number)| number).collect();
    let (mut visits, mut rng) = (vec![0.0f32; best.len()], fastrand::Rng::with_seed(1));
    for (round, folder) in folders.iter().cycle().take(ROUNDS).enumerate() {
        let (mut start, pictures) = (start_from::<W>(&best), &folder.halves[0]);
        let (before, image) = (numbers(&mut start), &pictures[rng.usize(..pictures.len())]);
        code(image, CROP, |room| rng.usize(..=room), &mut start, encode);
        let left = 1.0 - round as f32 / ROUNDS as f32;
        let changes = numbers(&mut start).into_iter().zip(before).enumerate();
        for (i, ((kind, after), (_, before))) in changes.filter(|(_, (after, before))| after.1 != before.1) {
            visits[i] += 1.0;
            // A rare counter must learn from the few crops that reach it.
            let share = match kind {
                Number::Chance => (2.0 / (visits[i] + 1.0)).max(0.05 * left),
                Number::Weight => left * left + 0.01,
            };
            best[i] += (after - before) * share;
        }
    }
    best.into_iter().map(f32::round).collect()
}

fn write_trained<W: Weights>(
    output: &Path,
    names: &[String],
    indexed: bool,
    encode: Encoder<W>,
) -> Result<(), Box<dyn Error>> {
    let mut folders = names.iter().map(|name| load(name, indexed)).collect::<Result<Vec<_>, _>>()?;
    // One or two pictures would be learned by heart.
    folders.retain(|folder| folder.halves[0].len() > 2);
    if folders.is_empty() {
        return Err(format!("the folders have too few pictures for {}", output.display()).into());
    }
    let trained = train(&folders, encode);
    fs::write(output, trained.iter().flat_map(|&number| (number as i16).to_le_bytes()).collect::<Vec<_>>())?;
    folders.sort_by(|a, b| a.name.cmp(&b.name));
    folders.dedup_by(|a, b| a.name == b.name);
    for Folder { name, halves } in &folders {
        for (half, pictures) in ["seen", "unseen"].into_iter().zip(halves) {
            let [cold, warm] = [Start::default(), start_from(&trained)].map(|start| {
                let size = |image| code(image, 4 * CROP, |room| room / 2, &mut start.clone(), encode);
                pictures.iter().map(size).sum::<usize>()
            });
            eprintln!("{}: {name}, {half}: {cold} to {warm} bytes", output.display());
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let Some((output, folders)) = arguments.split_first() else {
        return Err("name an output folder, and then folders of PNG files".into());
    };
    write_trained(&Path::new(output).join("colours.bin"), folders, false, |tile, _, start, out| {
        encode_colours(tile, false, start, Backend::Native.cpu(), out);
    })?;
    write_trained(&Path::new(output).join("indices.bin"), folders, true, |tile, image, start, out| {
        let palette = image.metadata.palette.as_deref().unwrap_or_default();
        encode_indices(tile, palette, false, start, Backend::Native.cpu(), out);
    })
}
