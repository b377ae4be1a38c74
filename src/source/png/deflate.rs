//! Rows of a PNG to its zlib stream.
//!
//! Rows are cut into segments at places that depend on the image alone. Each is filtered and deflated by
//! itself and ends on a byte boundary, so segments run in parallel and the bytes never depend on the threads.

mod choose;
mod huffman;
mod quick;

use flate2::{Compress, Compression, FlushCompress};
use rayon::prelude::*;

use crate::PngEffort;
use choose::Filters;

/// Bytes of rows in a segment. Larger ones lose fewer matches at their start and leave more threads idle.
const SEGMENT: usize = 384 << 10;
/// Segments held for each further thread before they are deflated: memory against waiting for the slowest.
const SEGMENTS_A_THREAD: usize = 7;
const ZLIB_HEADER: [u8; 2] = [0x78, 0x9c];
/// An empty last block with the fixed codes.
const LAST_BLOCK: [u8; 2] = [0x03, 0x00];

/// The Adler-32 of some bytes, in a form that joins with that of the next.
#[derive(Clone, Copy)]
struct Adler {
    low: u64,
    high: u64,
    len: u64,
}

impl Adler {
    const MODULUS: u64 = 65521;

    fn of(bytes: &[u8]) -> Self {
        let sum = u64::from(simd_adler32::adler32(&bytes));
        Self { low: sum & 0xffff, high: sum >> 16, len: bytes.len() as u64 % Self::MODULUS }
    }

    fn then(self, next: Self) -> Self {
        // The next bytes were summed from 1, where they really start from `self.low`.
        let head_start = self.low + Self::MODULUS - 1;
        let sums =
            [next.low + head_start, self.high + next.high + head_start * next.len, self.len + next.len];
        let [low, high, len] = sums.map(|sum| sum % Self::MODULUS);
        Self { low, high, len }
    }
}

/// Whole rows of one pass.
#[derive(Default)]
struct Segment {
    /// The row above the first, then the rows.
    rows: Vec<u8>,
    row_bytes: usize,
    pixel_bytes: usize,
    /// Whether the bytes are labels or packed samples, whose differences mean little.
    labels: bool,
}

impl Segment {
    /// Room for a segment, with the row above its first.
    fn starting_below(above: &[u8]) -> Vec<u8> {
        let mut rows = Vec::with_capacity(SEGMENT + 2 * above.len());
        rows.extend_from_slice(above);
        rows
    }

    /// The checksum of the filtered bytes, and their deflate blocks.
    fn deflate(&self, effort: PngEffort) -> (Adler, Vec<u8>) {
        let tried: &[Filters] = match (effort, self.labels) {
            (PngEffort::Fast, true) => &[Filters::None],
            (PngEffort::Fast, false) => &[Filters::Best],
            (PngEffort::Small, _) => &[Filters::Best, Filters::Sub, Filters::None],
        };
        let results = tried.iter().map(|filters| {
            let plain = filters.apply(&self.rows, self.row_bytes, self.pixel_bytes);
            let mut blocks = quick::deflate(&plain);
            if effort == PngEffort::Small {
                blocks = thorough(&plain, blocks.len()).unwrap_or(blocks);
            }
            (Adler::of(&plain), blocks)
        });
        results.min_by_key(|(_, blocks)| blocks.len()).expect("some filters are tried")
    }
}

/// Deflate blocks from a deep search, if they take fewer than `to_beat` bytes.
fn thorough(plain: &[u8], to_beat: usize) -> Option<Vec<u8>> {
    let mut blocks = vec![0; to_beat];
    let mut compress = Compress::new(Compression::best(), false);
    compress.compress(plain, &mut blocks, FlushCompress::Sync).ok()?;
    blocks.truncate(compress.total_out() as usize);
    // Only room left over shows that the flush is complete.
    (compress.total_in() == plain.len() as u64 && blocks.len() < to_beat).then_some(blocks)
}

/// Writes one zlib stream of filtered rows.
pub(crate) struct Deflater {
    effort: PngEffort,
    open: Segment,
    full: Vec<Segment>,
    checksum: Adler,
    started: bool,
}

impl Deflater {
    pub(crate) fn new(effort: PngEffort) -> Self {
        Self { effort, open: Segment::default(), full: Vec::new(), checksum: Adler::of(&[]), started: false }
    }

    /// Starts the image, or a pass of an interlaced one. `pixel_bytes` is the filters' distance.
    pub(crate) fn start_pass(&mut self, row_bytes: usize, pixel_bytes: usize, labels: bool) {
        let rows = Segment::starting_below(&vec![0; row_bytes]);
        self.replace_open(Segment { rows, row_bytes, pixel_bytes, labels });
    }

    /// Takes whole rows, packed as in the PNG but unfiltered, and appends what is ready of the stream.
    pub(crate) fn rows(&mut self, rows: &[u8], out: &mut Vec<u8>) {
        for row in rows.chunks_exact(self.open.row_bytes.max(1)) {
            self.open.rows.extend_from_slice(row);
            if self.open.rows.len() >= SEGMENT + row.len() {
                self.replace_open(Segment { rows: Segment::starting_below(row), ..self.open });
                if self.full.len() > SEGMENTS_A_THREAD * (rayon::current_num_threads() - 1) {
                    self.drain(out);
                }
            }
        }
    }

    /// Appends the rest of the stream.
    pub(crate) fn finish(mut self, out: &mut Vec<u8>) {
        self.replace_open(Segment::default());
        self.drain(out);
        out.extend(LAST_BLOCK);
        out.extend(((self.checksum.high << 16 | self.checksum.low) as u32).to_be_bytes());
    }

    fn replace_open(&mut self, next: Segment) {
        let segment = std::mem::replace(&mut self.open, next);
        if segment.rows.len() > segment.row_bytes {
            self.full.push(segment);
        }
    }

    fn drain(&mut self, out: &mut Vec<u8>) {
        if !std::mem::replace(&mut self.started, true) {
            out.extend(ZLIB_HEADER);
        }
        let effort = self.effort;
        let done: Vec<_> = self.full.par_drain(..).map(|segment| segment.deflate(effort)).collect();
        for (checksum, blocks) in done {
            self.checksum = self.checksum.then(checksum);
            out.extend_from_slice(&blocks);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stream(rows: &[u8], width: usize, effort: PngEffort, threads: usize, step: usize) -> Vec<u8> {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let (mut deflater, mut out) = (Deflater::new(effort), Vec::new());
            deflater.start_pass(width * 3, 3, false);
            rows.chunks(width * 3 * step).for_each(|rows| deflater.rows(rows, &mut out));
            deflater.finish(&mut out);
            out
        })
    }

    fn read_as_png(zlib: &[u8], width: usize, height: usize) -> Vec<u8> {
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header().unwrap().write_chunk(png::chunk::IDAT, zlib).unwrap();
        // The PNG decoder ignores the Adler-32, and this one does not.
        std::io::copy(&mut flate2::read::ZlibDecoder::new(zlib), &mut std::io::sink()).unwrap();
        image::load_from_memory(&file).unwrap().into_bytes()
    }

    #[test]
    fn another_decoder_reads_the_rows_whatever_the_threads_and_calls() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (width, height, effort) in
            [(1, 1, PngEffort::Fast), (700, 900, PngEffort::Fast), (90, 70, PngEffort::Small)]
        {
            let rows: Vec<u8> = (0..width * height * 3)
                .map(|at| match at * 4 / (width * height * 3) {
                    0 => rng.u8(..),
                    1 => 7,
                    2 => (at % (width * 3) / 9) as u8 ^ rng.u32(..).trailing_zeros() as u8,
                    _ => (at % 1013 * (at % 1013) / 7) as u8,
                })
                .collect();
            let zlib = stream(&rows, width, effort, 1, 1);
            assert!(zlib == stream(&rows, width, effort, 3, 50));
            assert!(read_as_png(&zlib, width, height) == rows);
            assert!(zlib.len() < rows.len() * 2 / 3 + 64);
        }
    }
}
