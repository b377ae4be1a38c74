use std::io::Cursor;
use std::path::Path;

use imgz::Options;

use crate::{compress, decompress, never_storing};

#[test]
fn pnm_variants_come_back_byte_for_byte() {
    let files: [&[u8]; 5] = [
        b"P4 10 2\n\xaa\x80\x55\x40",
        b"P5\r\n# note\r\n2 1\r\n100\r\n\x01\xff",
        b"P5 1 1 1023\n\x03\xffP6 1 1 255\nabc and more",
        b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 5\nMAXVAL 255\nENDHDR\nabcde",
        b"P5 1 1 255#note\nx",
    ];
    for file in files {
        assert_eq!(decompress(&compress(file, &never_storing()).unwrap()).unwrap(), file);
    }
}

#[test]
#[ignore = "needs PngSuite in $IMGZ_SHARED or ../shared"]
fn pngsuite_is_pixel_coded_or_refused() {
    let shared = std::env::var("IMGZ_SHARED").unwrap_or("../shared".into());
    let paths = std::fs::read_dir(Path::new(&shared).join("inputs/pngsuite")).unwrap();
    let mut valid = 0;
    for path in
        paths.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("png".as_ref()))
    {
        let file = std::fs::read(&path).unwrap();
        if path.file_name().unwrap().as_encoded_bytes().starts_with(b"x") {
            assert!(compress(&file, &Options::default()).is_err(), "{path:?}");
            continue;
        }
        let packed = compress(&file, &never_storing()).unwrap();
        imgz::compare(Cursor::new(&packed), Cursor::new(&file), &never_storing()).unwrap();
        let [before, after] =
            [file, decompress(&packed).unwrap()].map(|png| image::load_from_memory(&png).unwrap());
        assert!(before == after, "{path:?}");
        valid += 1;
    }
    assert!(valid > 150, "only {valid} files");
}
