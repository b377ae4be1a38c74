//! .imgz files through the `image` crate's own functions.

use std::io::Cursor;

use image::{ImageError, ImageFormat, ImageReader};
use imgz::{Level, Options};

fn packed(file: &[u8]) -> Vec<u8> {
    imgz::register_image_hooks();
    crate::compress(file, &Options::new(Level::Fast)).unwrap()
}

#[test]
fn image_sees_the_pixels_of_the_original() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture.IMGZ");
    let mut jpeg = Cursor::new(Vec::new());
    image::load_from_memory(&crate::sample("photo")).unwrap().write_to(&mut jpeg, ImageFormat::Jpeg).unwrap();
    let pngs = ["photo", "grey", "alpha", "deep", "palette"].map(crate::sample);
    for file in pngs.iter().chain([jpeg.get_ref()]) {
        let (expected, packed) = (image::load_from_memory(file).unwrap(), packed(file));
        std::fs::write(&path, &packed).unwrap();
        assert!(image::open(&path).unwrap() == expected);
        assert!(image::load_from_memory(&packed).unwrap() == expected);
        assert_eq!(image::image_dimensions(&path).unwrap(), (expected.width(), expected.height()));
    }
}

#[test]
fn limits_apply_before_a_damaged_tile_is_met() {
    let mut packed = packed(&crate::sample("photo"));
    let middle = packed.len() / 2;
    packed[middle] ^= 1;
    let reader = || ImageReader::new(Cursor::new(&packed)).with_guessed_format().unwrap();
    assert!(
        matches!(reader().decode(), Err(ImageError::Decoding(error)) if error.to_string().contains("tile 0"))
    );

    let (mut limited, mut limits) = (reader(), image::Limits::default());
    limits.max_alloc = Some(1000);
    limited.limits(limits);
    assert!(matches!(limited.decode(), Err(ImageError::Limits(_))));
}
