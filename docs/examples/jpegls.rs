//! Rewrites a JPEG-LS file with other coding choices and the same samples.
//!
//! `cargo run --example jpegls -- in.jls out.jls line hp2 restart=16`

use std::{env, error::Error, fs};

use imgz::jpegls::{self, ColorTransform, Interleave, Options};

const USAGE: &str =
    "usage: jpegls IN OUT [none|line|sample] [hp1|hp2|hp3] [restart=LINES] [preset=T1,T2,T3,RESET]";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [input, output, choices @ ..] = &arguments[..] else { return Err(USAGE.into()) };

    let mut options = Options::default();
    for choice in choices {
        match choice.split_once('=').unwrap_or((choice, "")) {
            ("none", "") => options.interleave = Interleave::None,
            ("line", "") => options.interleave = Interleave::Line,
            ("sample", "") => options.interleave = Interleave::Sample,
            ("hp1", "") => options.transform = ColorTransform::Hp1,
            ("hp2", "") => options.transform = ColorTransform::Hp2,
            ("hp3", "") => options.transform = ColorTransform::Hp3,
            ("restart", lines) => options.restart_interval = lines.parse()?,
            ("preset", numbers) => {
                let numbers: Vec<u16> = numbers.split(',').map(str::parse).collect::<Result<_, _>>()?;
                let [t1, t2, t3, reset] = numbers[..] else { return Err(USAGE.into()) };
                (options.preset.thresholds, options.preset.reset) = ([t1, t2, t3], reset);
            }
            _ => return Err(USAGE.into()),
        }
    }

    let original = fs::read(input)?;
    let image = jpegls::decode(&original)?;
    let recoded = jpegls::encode(image.header.frame, &image.samples, &options)?;
    fs::write(output, &recoded)?;
    println!("{:?}: {} bytes, then {}", image.header.frame, original.len(), recoded.len());
    Ok(())
}
