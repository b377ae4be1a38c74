//! The golden files through the other forms of the kernels, and through readers that give a byte at a time.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::PathBuf;

use imgz::internals::{Backend, CodedTile, TileMut, coded_tiles, decode_tile};
use imgz::{Format, Level, Options};
use rayon::prelude::*;

use super::golden;

#[test]
fn every_tile_decodes_alike_on_every_backend() {
    let check = |(path, packed): (PathBuf, Vec<u8>)| {
        if imgz::inspect(Cursor::new(&packed), &Options::default()).unwrap().stored.is_some() {
            return 0;
        }
        let mut tiles = coded_tiles(&packed).unwrap();
        tiles.dedup_by(|a, b| (a.shape, &a.palette, a.bytes) == (b.shape, &b.palette, b.bytes));
        for &CodedTile { shape, ref palette, bytes } in &tiles {
            let [vectors @ .., scalar] = Backend::ALL.map(|backend| {
                let mut samples = vec![0; shape.bytes()];
                let rows = &mut samples.chunks_mut(shape.row_bytes()).collect::<Vec<_>>();
                decode_tile(
                    bytes,
                    backend.cpu(),
                    TileMut { shape, rows, palette },
                    &Default::default(),
                    None,
                )
                .unwrap();
                samples
            });
            assert!(vectors.iter().all(|found| *found == scalar), "{}", path.display());
        }
        tiles.len()
    };
    let tiles: usize = golden().into_par_iter().map(check).sum();
    assert!(tiles > 200, "only {tiles} tiles were found");
}

/// Gives one byte a call, as a pipe or a socket may.
struct Trickle<'a>(Cursor<&'a [u8]>);

impl Read for Trickle<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let len = bytes.len().min(1);
        self.0.read(&mut bytes[..len])
    }
}

impl Seek for Trickle<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_reader_that_gives_one_byte_at_a_time_changes_nothing() {
    for (path, packed) in golden().into_iter().filter(|(path, _)| path.parent().unwrap().ends_with("sources"))
    {
        println!("{}", path.display());
        let mut options = Options::new(Level::Fast);
        options.all_sample_types = true;
        let (whole, slow) = (|| Cursor::new(&packed[..]), || Trickle(Cursor::new(&packed)));
        let info = imgz::inspect(whole(), &options).unwrap();
        assert_eq!(imgz::inspect(slow(), &options).unwrap(), info);
        for frame in (0..info.images.len()).filter(|_| info.format != Format::Jpeg) {
            let image = imgz::decode_frame(whole(), frame, None, &options).unwrap();
            assert!(imgz::decode_frame(slow(), frame, None, &options).unwrap() == image);
        }
        if info.format == Format::Samples {
            continue;
        }
        let [mut original, mut restored, mut expected, mut found] = [const { Vec::new() }; 4];
        imgz::decompress(whole(), &mut original, &options).unwrap();
        imgz::decompress(slow(), &mut restored, &options).unwrap();
        assert!(restored == original);

        (options.exact, options.extension) = (info.exact, info.extension);
        let whole = imgz::compress(Cursor::new(&original), &mut expected, &options);
        let slow = imgz::compress(Trickle(Cursor::new(&original)), &mut found, &options);
        assert_eq!(slow.unwrap(), whole.unwrap());
        assert!(found == expected);
    }
}
