use std::io::{Cursor, Read};

use super::fields::{Builder, Field};
use super::ifd::{Dialect, tag};
use super::{lzw, packbits};
use crate::{ErrorKind, Level, Options, Result};

/// A kind of TIFF. Its files are made here sample by sample, sharing no pixel code with the source.
#[derive(Clone, Copy, Debug)]
struct Case {
    dialect: Dialect,
    size: (usize, usize),
    channels: usize,
    bits: usize,
    tile: Option<usize>,
    strip_rows: usize,
    planar: bool,
    compression: u64,
    predictor: bool,
    signed: bool,
    pages: usize,
    /// Whether the chunks lie in the file last first, with bytes between them.
    scattered: bool,
}

const PLAIN: Case = Case {
    dialect: Dialect { big_endian: false, big_tiff: false },
    size: (37, 21),
    channels: 1,
    bits: 8,
    tile: None,
    strip_rows: 8,
    planar: false,
    compression: 1,
    predictor: false,
    signed: false,
    pages: 1,
    scattered: false,
};

impl Case {
    /// Defined outside the image too, so that tiles have padding that is not zero.
    fn sample(&self, page: usize, x: usize, y: usize, channel: usize) -> usize {
        (x / 3 * 301 + y * 7 + channel * 50 + page) % (1 << self.bits)
    }

    fn chunk(
        &self,
        page: usize,
        channels: &[usize],
        xs: std::ops::Range<usize>,
        ys: std::ops::Range<usize>,
    ) -> Vec<u8> {
        let mut plain = Vec::new();
        for y in ys {
            let mut bits = Vec::new();
            for (x, &channel) in xs.clone().flat_map(|x| channels.iter().map(move |channel| (x, channel))) {
                let left =
                    if self.predictor && x > xs.start { self.sample(page, x - 1, y, channel) } else { 0 };
                let value = self.sample(page, x, y, channel).wrapping_sub(left) as u16;
                let value =
                    if self.bits == 16 && !self.dialect.big_endian { value.swap_bytes() } else { value };
                bits.extend((0..self.bits).rev().map(|bit| (value >> bit & 1) as u8));
            }
            bits.resize(bits.len().next_multiple_of(8), 1);
            plain.extend(bits.chunks(8).map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit)));
        }
        let mut coded = Vec::new();
        match self.compression {
            5 => coded = weezl_encode(&plain),
            8 => drop(flate2::read::ZlibEncoder::new(&plain[..], Default::default()).read_to_end(&mut coded)),
            32773 => plain.chunks(5).for_each(|data| coded.extend([data.len() as u8 - 1].iter().chain(data))),
            _ => coded = plain,
        }
        coded
    }

    fn chunks(&self, page: usize) -> Vec<Vec<u8>> {
        let ((width, height), all) = (self.size, (0..self.channels).collect::<Vec<_>>());
        let (across, down) = self.tile.map_or((width, self.strip_rows), |side| (side, side));
        let mut chunks = Vec::new();
        for channels in all.chunks(if self.planar { 1 } else { self.channels }) {
            for (y, x) in
                (0..height).step_by(down).flat_map(|y| (0..width).step_by(across).map(move |x| (y, x)))
            {
                let bottom = if self.tile.is_some() { y + down } else { height.min(y + down) };
                chunks.push(self.chunk(page, channels, x..x + across, y..bottom));
            }
        }
        chunks
    }

    fn file(&self, change: impl Fn(&mut Vec<(u16, Vec<u64>)>)) -> Vec<u8> {
        let mut builder = Builder::new(self.dialect);
        for page in 0..self.pages {
            let chunks = self.chunks(page);
            let mut offsets = vec![0; chunks.len()];
            for step in 0..chunks.len() {
                let index = if self.scattered { chunks.len() - 1 - step } else { step };
                offsets[index] = builder.append(&chunks[index]);
                builder.append(if self.scattered { b"gap" } else { b"" });
            }
            let lens = chunks.iter().map(|chunk| chunk.len() as u64).collect();
            let mut tags = match self.tile {
                Some(_) => vec![(tag::TILE_OFFSETS, offsets), (tag::TILE_BYTES, lens)],
                None => vec![(tag::STRIP_OFFSETS, offsets), (tag::STRIP_BYTES, lens)],
            };
            let mut add = |tag, value: usize| tags.push((tag, vec![value as u64]));
            match self.tile {
                Some(side) => [tag::TILE_WIDTH, tag::TILE_HEIGHT].into_iter().for_each(|tag| add(tag, side)),
                None => add(tag::STRIP_ROWS, self.strip_rows),
            }
            add(tag::WIDTH, self.size.0);
            add(tag::HEIGHT, self.size.1);
            add(tag::BITS, self.bits);
            add(tag::CHANNELS, self.channels);
            add(tag::COMPRESSION, self.compression as usize);
            add(tag::PLANAR, 1 + usize::from(self.planar));
            add(tag::PREDICTOR, 1 + usize::from(self.predictor));
            add(tag::SAMPLE_FORMAT, 1 + usize::from(self.signed));
            change(&mut tags);
            let field = |(tag, values)| {
                Field::new(self.dialect, tag, if tag == tag::DESCRIPTION { 2 } else { 4 }, values)
            };
            builder.page(tags.into_iter().map(field).collect());
        }
        builder.bytes
    }

    fn check(&self) {
        let (packed, (width, height)) =
            (round_trip(&self.file(|_| ())).unwrap_or_else(|error| panic!("{self:?}: {error}")), self.size);
        let page = self.pages - 1;
        let image = crate::decode_frame(Cursor::new(packed), page, None, &options()).unwrap();
        let values = (0..width * height * self.channels).map(|at| {
            let (pixel, channel) = (at / self.channels, at % self.channels);
            self.sample(page, pixel % width, pixel / width, channel)
                ^ usize::from(self.signed) << (self.bits - 1)
        });
        let expected: Vec<_> =
            values.flat_map(|v| v.to_le_bytes().into_iter().take(self.bits.div_ceil(8))).collect();
        assert!(image.samples == expected, "{self:?}");
    }
}

fn weezl_encode(plain: &[u8]) -> Vec<u8> {
    weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(plain).unwrap()
}

fn options() -> Options {
    Options { store: false, ..Options::new(Level::Fast) }
}

/// The compressed file, checked to restore.
fn round_trip(file: &[u8]) -> Result<Vec<u8>> {
    let (mut packed, mut restored) = (Vec::new(), Vec::new());
    crate::compress(Cursor::new(file), &mut packed, &options())?;
    crate::decompress(&packed[..], &mut restored, &options()).unwrap();
    assert!(restored == file);
    Ok(packed)
}

fn random_case(rng: &mut fastrand::Rng) -> Case {
    let (bits, compression) = ([1, 2, 4, 8, 8, 16, 16][rng.usize(..7)], [1, 1, 5, 8, 32773][rng.usize(..5)]);
    Case {
        dialect: Dialect { big_endian: rng.bool(), big_tiff: rng.bool() },
        size: (rng.usize(1..40), rng.usize(1..24)),
        channels: rng.usize(1..7),
        bits,
        tile: rng.bool().then_some(16),
        strip_rows: rng.usize(4..30),
        planar: rng.bool(),
        compression,
        predictor: rng.bool() && bits >= 8 && matches!(compression, 5 | 8),
        signed: rng.bool(),
        pages: rng.usize(1..3),
        scattered: rng.bool(),
    }
}

#[test]
fn every_kind_gives_its_samples_and_comes_back() {
    let mut rng = fastrand::Rng::with_seed(5);
    (0..150).for_each(|_| random_case(&mut rng).check());
}

#[test]
fn a_strip_larger_than_a_batch_comes_back() {
    Case { size: (1100, 1000), bits: 16, strip_rows: 1000, ..PLAIN }.check();
}

#[test]
fn an_imagej_stack_with_one_directory_gives_all_its_pages() {
    let file = Case { size: (16, 30), strip_rows: 30, ..PLAIN }.file(|tags| {
        tags.iter_mut().filter(|(tag, _)| *tag == tag::HEIGHT).for_each(|(_, height)| height[0] = 10);
        tags.push((tag::DESCRIPTION, b"ImageJ=1.54\nimages=3\n".map(u64::from).into()));
    });
    assert_eq!(crate::inspect(Cursor::new(round_trip(&file).unwrap()), &options()).unwrap().images.len(), 3);
}

#[test]
fn bad_structure_is_named() {
    let kind = |file: &[u8]| round_trip(file).unwrap_err().kind();
    assert_eq!(kind(&PLAIN.file(|tags| tags[0].1[1] = 9)), ErrorKind::Unsupported);
    assert_eq!(kind(&PLAIN.file(|tags| tags[0].1[1] = u32::MAX.into())), ErrorKind::Damaged);
    assert_eq!(kind(&PLAIN.file(|tags| tags[2].1[0] = 0)), ErrorKind::Damaged);
    assert_eq!(kind(&PLAIN.file(|tags| tags[3].1[0] = 1 << 30)), ErrorKind::Limit);
    let mut looped = PLAIN.file(|_| ());
    let link = looped.len() - 4;
    looped.copy_within(4..8, link);
    assert_eq!(round_trip(&looped).unwrap_err().to_string(), "the TIFF directories form a loop");
}

#[test]
fn a_changed_file_is_refused_or_comes_back() {
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(6), 0);
    for _ in 0..40 {
        let file = random_case(&mut rng).file(|_| ());
        assert!(round_trip(&file[..rng.usize(..file.len())]).is_err());
        for _ in 0..12 {
            let (mut changed, reach) =
                (file.clone(), if rng.bool() { file.len().min(200) } else { file.len() });
            changed[file.len() - 1 - rng.usize(..reach)] ^= 1 << rng.u8(..8);
            accepted += usize::from(round_trip(&changed).is_ok());
        }
    }
    assert!((50..450).contains(&accepted), "{accepted}");
}

#[test]
fn lzw_follows_another_encoder_through_full_tables_and_missed_matches() {
    let mut rng = fastrand::Rng::with_seed(7);
    let plain: Vec<u8> = (0..60_000).map(|_| rng.u8(..20)).collect();
    let coded = weezl_encode(&plain);
    let recipe = lzw::recipe(&coded, &plain);
    assert!(recipe.len() < coded.len() / 20 && lzw::encode(&plain, &recipe) == coded);
}

#[test]
fn packbits_guesses_the_usual_stream_and_reproduces_any() {
    let usual = b"\xfe\xaa\x02\x80\x00\x2a\xfd\xaa\x03\x80\x00\x2a\x22\xf7\xaa";
    let odd = b"\x00\xaa\x80\xff\xaa\x03\xaa\xaa\xaa\x01\xfb\x01";
    for (coded, guessed) in [(&usual[..], true), (odd, false)] {
        let mut plain = vec![0; 24];
        let len = packbits::decode(coded, &mut plain);
        let recipe = packbits::recipe(coded, &plain[..len], 24);
        assert_eq!(recipe.len() == 1, guessed);
        assert_eq!(packbits::encode(&plain[..len], &recipe, 24).unwrap(), coded);
    }
}
