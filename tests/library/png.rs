//! A small PNG of each kind, built here chunk by chunk.

use std::io::{Cursor, Read, Write};

use flate2::Compression;

use crate::{compress, decompress, never_storing};

pub type Chunk = ([u8; 4], Vec<u8>);

/// A zlib stream of unfiltered rows of 16 x 16 pixels of `bits` bits.
fn image_data(bits: usize, interlaced: bool, seed: u64) -> Vec<u8> {
    let passes: &[(usize, usize)] =
        if interlaced { &[(2, 2), (2, 2), (4, 2), (4, 4), (8, 4), (8, 8), (16, 8)] } else { &[(16, 16)] };
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), Compression::default());
    for &(width, height) in passes {
        for _ in 0..height {
            let padding = (8 - width * bits % 8) % 8;
            let row = (0..(width * bits).div_ceil(8)).map(|_| rng.u8(..16).wrapping_mul(17) << padding);
            encoder.write_all(&[0].into_iter().chain(row).collect::<Vec<_>>()).unwrap();
        }
    }
    encoder.finish().unwrap()
}

fn header(depth: u8, kind: u8, interlaced: bool) -> Chunk {
    (*b"IHDR", vec![0, 0, 0, 16, 0, 0, 0, 16, depth, kind, 0, 0, interlaced.into()])
}

pub fn file(chunks: &[Chunk], trailer: &[u8]) -> Vec<u8> {
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for (kind, data) in chunks.iter().chain([&(*b"IEND", Vec::new())]) {
        let body = [&kind[..], data].concat();
        file.extend(
            [&(data.len() as u32).to_be_bytes()[..], &body, &crc32fast::hash(&body).to_be_bytes()].concat(),
        );
    }
    [&file, trailer].concat()
}

/// Every byte of a file, but for the zlib streams of its image data and what depends on them.
fn outline(file: &[u8]) -> Vec<u8> {
    let (mut rest, mut outline) = (&file[8..], Vec::new());
    loop {
        let mut head = [[0; 4]; 2];
        rest.read_exact(head.as_flattened_mut()).unwrap();
        let body = rest.split_off(..u32::from_be_bytes(head[0]) as usize + 4).unwrap();
        outline.extend(head[1]);
        match &head[1] {
            b"IDAT" => {}
            b"fdAT" => outline.extend(&body[..4]),
            b"IEND" => return [&outline, rest].concat(),
            _ => outline.extend(body),
        }
    }
}

/// The samples of each frame as the `png` crate reads them, with nothing expanded.
fn frames(file: &[u8]) -> Vec<Vec<u8>> {
    let mut reader = ::png::Decoder::new(Cursor::new(file)).read_info().unwrap();
    let count = reader.info().animation_control().map_or(1, |control| control.num_frames);
    let frame = |_| {
        let mut samples = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut samples).unwrap();
        samples
    };
    (0..count).map(frame).collect()
}

fn check(original: &[u8]) {
    let restored = decompress(&compress(original, &never_storing()).unwrap()).unwrap();
    assert_eq!(outline(&restored), outline(original));
    assert_eq!(frames(&restored), frames(original));
    let mut exact = imgz::Options::default();
    exact.exact = true;
    let packed = compress(original, &exact).unwrap();
    assert_eq!(decompress(&packed).unwrap(), original);
    assert!(packed.len() <= original.len() + 64);
}

#[test]
fn every_colour_type_and_depth_keeps_its_samples_chunks_and_trailer() {
    let kinds: [(u8, usize, &[u8]); 5] = [
        (0, 1, &[1, 2, 4, 8, 16]),
        (2, 3, &[8, 16]),
        (3, 1, &[1, 2, 4, 8]),
        (4, 2, &[8, 16]),
        (6, 4, &[8, 16]),
    ];
    for (kind, channels, depths) in kinds {
        for (&depth, interlaced) in depths.iter().flat_map(|depth| [(depth, false), (depth, true)]) {
            let mut chunks = vec![header(depth, kind, interlaced), (*b"prIv", vec![1, 2, 3])];
            chunks.extend((kind == 3).then(|| (*b"PLTE", vec![7; 3 << depth])));
            chunks.push((*b"IDAT", image_data(channels * usize::from(depth), interlaced, depth.into())));
            chunks.push((*b"tEXt", b"Title\0after the image".to_vec()));
            check(&file(&chunks, b"trailer"));
        }
    }
}

#[test]
fn an_animation_keeps_its_frames_and_sequence_numbers() {
    let control = |number: u32| {
        (*b"fcTL", [[number, 16, 16, 0, 0, 0x1_000a].map(u32::to_be_bytes).as_flattened(), &[0, 0]].concat())
    };
    let data = |number: u32, part: &[u8]| (*b"fdAT", [&number.to_be_bytes(), part].concat());
    let [first, second, third] = [1, 2, 3].map(|seed| image_data(24, false, seed));
    let chunks = [
        header(8, 2, false),
        (*b"acTL", vec![0, 0, 0, 3, 0, 0, 0, 0]),
        control(0),
        (*b"IDAT", first),
        control(1),
        data(2, &second[..40]),
        data(3, &second[40..]),
        control(4),
        data(5, &third),
    ];
    check(&file(&chunks, b""));
}

#[test]
fn only_the_first_profile_is_inflated() {
    let profile = |text: &[u8]| {
        let mut body = b"name\0\0".to_vec();
        flate2::read::ZlibEncoder::new(text, Compression::fast()).read_to_end(&mut body).unwrap();
        (*b"iCCP", body)
    };
    let chunks =
        [header(8, 2, false), profile(b"first"), profile(b"second"), (*b"IDAT", image_data(24, false, 1))];
    let images = imgz::read_images(Cursor::new(file(&chunks, b"")), &never_storing()).unwrap();
    assert_eq!(images[0].metadata.icc.as_deref(), Some(&b"first"[..]));
    assert_eq!(images[0].metadata.other, ["iCCP"]);
}

#[test]
fn an_animation_restores_in_less_memory_than_a_frame_has_bytes() {
    let (mut original, mut rng, mut options) = (Vec::new(), fastrand::Rng::with_seed(1), never_storing());
    options.limits.memory = 128 << 10;
    let mut encoder = ::png::Encoder::new(&mut original, 64, 8192);
    encoder.set_animated(2, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    let noise: Vec<u8> = (0..64 * 8192).map(|_| rng.u8(..64)).collect();
    (0..2).for_each(|_| writer.write_image_data(&noise).unwrap());
    writer.finish().unwrap();
    let mut restored = Vec::new();
    imgz::decompress(&compress(&original, &options).unwrap()[..], &mut restored, &options).unwrap();
    assert!(frames(&restored) == frames(&original));
}

#[test]
fn a_png_with_a_chunk_that_may_depend_on_its_compressed_bytes_comes_back_byte_for_byte_unasked() {
    let dependent = [b"caBX", b"dSIG", b"iDOT", b"prIV", b"PrIv"].map(|kind| (kind, true));
    for (kind, exact) in dependent.into_iter().chain([b"prIv", b"gAMA", b"tIME"].map(|kind| (kind, false))) {
        for place in [1, 2] {
            let mut chunks = vec![header(8, 2, false), (*b"IDAT", image_data(24, false, 1))];
            chunks.insert(place, (*kind, vec![9; 20]));
            let (original, mut packed) = (file(&chunks, b""), Vec::new());
            let info = imgz::compress(Cursor::new(&original), &mut packed, &never_storing()).unwrap();
            assert_eq!(info.exact, exact, "{}", kind.escape_ascii());
            assert!(!exact || decompress(&packed).unwrap() == original);
        }
    }
}
