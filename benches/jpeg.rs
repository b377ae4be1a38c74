//! The speed of imgz on JPEG files as a share of the `lepton_jpeg` crate's own, in memory on one thread:
//!
//!     cargo bench --bench jpeg -- FOLDER...
//!
//! Both check what they encode by decoding it. Files that either of them does not code are left out.

use std::error::Error;
use std::fs;
use std::io::Cursor;
use std::time::Instant;

use imgz::{Format, Options};
use lepton_jpeg::{EnabledFeatures, SingleThreadPool, decode_lepton, encode_lepton_verify};

/// The two take turns, so that a drift in the machine's speed falls on both, and each keeps its best time.
const ROUNDS: usize = 3;

fn by_imgz(file: &[u8]) -> Option<[f64; 2]> {
    let (options, mut packed, mut restored, start) =
        (Options::default(), Vec::new(), Vec::new(), Instant::now());
    imgz::compress(Cursor::new(file), &mut packed, &options).ok().filter(|info| info.stored.is_none())?;
    let encoding = start.elapsed();
    imgz::decompress(&packed[..], &mut restored, &options).expect("decodes");
    let decoding = start.elapsed() - encoding;
    assert!(restored == file, "imgz changed a file");
    Some([encoding, decoding].map(|time| time.as_secs_f64()))
}

fn by_lepton(file: &[u8]) -> Option<[f64; 2]> {
    let (features, pool) = (EnabledFeatures::compat_lepton_vector_write(), SingleThreadPool::default());
    let start = Instant::now();
    let (packed, _) = encode_lepton_verify(file, &features, &pool).ok()?;
    let encoding = start.elapsed();
    decode_lepton(&mut &packed[..], &mut Vec::new(), &features, &pool).expect("decodes");
    Some([encoding, start.elapsed() - encoding].map(|time| time.as_secs_f64()))
}

/// The seconds of imgz and of the crate, each for encoding and for decoding.
fn best_times(file: &[u8]) -> Option<[[f64; 2]; 2]> {
    let mut best = [[f64::INFINITY; 2]; 2];
    for _ in 0..ROUNDS {
        let times = [by_imgz(file)?, by_lepton(file)?];
        for (best, time) in best.as_flattened_mut().iter_mut().zip(times.as_flattened()) {
            *best = time.min(*best);
        }
    }
    Some(best)
}

fn report(folder: &str) -> Result<(), Box<dyn Error>> {
    let (mut bytes, mut timed) = (0, Vec::new());
    for entry in fs::read_dir(folder).map_err(|error| format!("{folder}: {error}"))? {
        let path = entry?.path();
        let file = if path.is_file() { fs::read(path)? } else { continue };
        if Format::sniff(&file) == Some(Format::Jpeg)
            && let Some(times) = best_times(&file)
        {
            bytes += file.len();
            timed.push(times);
        }
    }
    if timed.is_empty() {
        return Err(format!("{folder} has no JPEG file that both code").into());
    }
    println!("{folder}: {} files, {bytes} bytes", timed.len());
    for (way, name) in ["encode", "decode"].into_iter().enumerate() {
        let [ours, theirs] =
            [0, 1].map(|coder| bytes as f64 / 1e6 / timed.iter().map(|times| times[coder][way]).sum::<f64>());
        println!("  {name}: imgz {ours:.2} MB/s, lepton_jpeg {theirs:.2} MB/s, share {:.3}", ours / theirs);
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let folders: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if folders.is_empty() {
        return Err("name one or more folders of JPEG files".into());
    }
    folders.iter().try_for_each(|folder| report(folder))
}
