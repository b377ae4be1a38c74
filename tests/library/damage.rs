use imgz::{ErrorKind, Layout, Options};

use crate::{compress, decompress, never_storing, samples};

#[test]
fn every_flipped_bit_and_truncation_is_damage() {
    let pgm = [&b"P5 9 7 255\n"[..], &samples(Layout::new(9, 7, 1, 8), 3)].concat();
    let text = [&b"P2 50 1 9\n"[..], &b"7 ".repeat(50)].concat();
    let storing = Options::default();
    for packed in
        [compress(&pgm, &never_storing()), compress(&text, &storing), compress(b"P1 1 1 0", &storing)]
    {
        let packed = packed.unwrap();
        for bit in 0..packed.len() * 8 {
            let mut flipped = packed.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(decompress(&flipped).unwrap_err().kind(), ErrorKind::Damaged, "bit {bit}");
        }
        for len in 0..packed.len() {
            assert_eq!(decompress(&packed[..len]).unwrap_err().kind(), ErrorKind::Damaged, "{len} bytes");
        }
    }
}

#[test]
fn a_later_version_is_named_as_such() {
    let error = decompress(b"IMGZ\x02 whatever comes next").unwrap_err();
    assert!(error.to_string().contains("written by a newer imgz"), "{error}");
}
