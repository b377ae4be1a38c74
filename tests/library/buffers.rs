use std::io::Cursor;

use imgz::{Color, Image, Layout, Level, Options, Region};

use crate::samples;

#[test]
fn every_shape_and_depth_comes_back() {
    let mut rng = fastrand::Rng::with_seed(1);
    for seed in 0..96 {
        let layout = Layout::new(rng.u32(1..90), rng.u32(1..40), rng.u16(1..=6), seed as u8 % 16 + 1);
        let original = samples(layout, seed);
        for options in [Level::Fast, Level::Default, Level::Max].map(Options::new) {
            let image = imgz::decode(&imgz::encode(layout, &original, &options).unwrap(), &options).unwrap();
            assert!(image.layout == layout && image.samples == original, "{layout:?}");
        }
    }
}

#[test]
fn metadata_comes_back() {
    let mut image = Image::new(Layout::new(2, 1, 1, 1).with_color(Color::Indexed), vec![1, 0]).unwrap();
    image.metadata.palette = Some(vec![[1, 2, 3, 4], [5, 6, 7, 8]]);
    image.metadata.icc = Some(vec![9; 500]);
    let options = Options::default();
    assert_eq!(imgz::decode(&imgz::encode_image(&image, &options).unwrap(), &options).unwrap(), image);
}

#[test]
fn threads_change_no_byte() {
    for level in [Level::Fast, Level::Default, Level::Max] {
        let (layout, options) = (Layout::new(4500, 20, 1, 8), Options::new(level));
        let original = samples(layout, 2);
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| imgz::encode(layout, &original, &options).unwrap())
        });
        assert!(one == three, "{level:?}");
    }
}

#[test]
fn threads_change_no_byte_of_several_batches_and_a_region_matches_the_whole() {
    let (layout, options) = (Layout::new(4500, 2100, 1, 8), Options::new(Level::Fast));
    let original = samples(layout, 2);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| imgz::encode(layout, &original, &options).unwrap())
    });
    assert!(one == three);
    let region = Region { x: 700, y: 600, width: 2000, height: 900 };
    let part = imgz::decode_frame(Cursor::new(one), 0, Some(region), &options).unwrap();
    assert!(
        part.samples.chunks(2000).eq(original.chunks(4500).skip(600).take(900).map(|row| &row[700..2700]))
    );
}
