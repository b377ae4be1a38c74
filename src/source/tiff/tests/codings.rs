//! Every kind of page gives its samples and its bytes again.

use super::case::{Case, PLAIN, round_trip, weezl_encode};
use crate::bits::BitWriter;
use crate::source::tiff::fax::{Fax, Scheme};
use crate::source::tiff::ifd::Dialect;
use crate::source::tiff::{lzw, packbits};

fn random_case(rng: &mut fastrand::Rng) -> Case {
    let compression = [1, 1, 4, 5, 8, 32773][rng.usize(..6)];
    let bits: usize =
        if compression == 4 { 1 } else { [1, 2, 4, 8, 16, rng.usize(1..=16), 12, 32, 64][rng.usize(..9)] };
    Case {
        dialect: Dialect { big_endian: rng.bool(), big_tiff: rng.bool() },
        size: (rng.usize(1..40), rng.usize(1..24)),
        channels: if compression == 4 { 1 } else { rng.usize(1..7) },
        bits,
        tile: rng.bool().then_some(16),
        strip_rows: rng.usize(4..30),
        planar: rng.bool(),
        compression,
        predictor: rng.bool() && bits.is_multiple_of(8) && matches!(compression, 5 | 8),
        reversed: rng.u8(..4) == 0,
        signed: rng.bool() && bits.is_power_of_two(),
        float: rng.bool() && bits >= 16,
        pages: rng.usize(1..3),
        scattered: rng.bool(),
    }
}

#[test]
fn every_kind_gives_its_samples_and_comes_back() {
    let mut rng = fastrand::Rng::with_seed(5);
    (0..250).for_each(|_| random_case(&mut rng).check());
}

#[test]
fn a_strip_larger_than_a_batch_comes_back() {
    Case { size: (1100, 1000), bits: 16, strip_rows: 1000, ..PLAIN }.check();
}

#[test]
fn a_changed_file_is_refused_or_comes_back() {
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(6), 0);
    for _ in 0..40 {
        let file = random_case(&mut rng).file(|_| ());
        assert!(round_trip(&file[..rng.usize(..file.len() / 8)]).is_err());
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
        let (len, _) = packbits::decode(coded, &mut plain);
        let recipe = packbits::recipe(coded, &plain[..len], 24);
        assert_eq!(recipe.len() == 1, guessed);
        assert_eq!(packbits::encode(&plain[..len], &recipe, 24).unwrap(), coded);
    }
}

#[test]
fn each_fax_scheme_gives_its_rows_and_any_encoder_s_choices_again() {
    // Two rows of two white pixels, three black and three white.
    let (runs, eol) = ("0111 10 1000", "000000000001");
    let (steps, odd_steps) = ("001 0111 10 1", "001 0111 10 001 1000 0000110111");
    for (scheme, text) in [
        (Scheme::Huffman, format!("{runs} 000000 {runs}")),
        (Scheme::Group3, format!("{eol} {runs} {eol} {runs}")),
        (Scheme::Group3, format!("0000 {eol} {runs} 00 {eol} {runs}")),
        (Scheme::Group3, format!("{runs} 0000000000000 {eol} {runs}")),
        (Scheme::Group3TwoDimensional, format!("{eol} 1 {runs} {eol} 0 111")),
        (Scheme::Group4, format!("{steps} 111 {eol} {eol}")),
        (Scheme::Group4, format!("{steps} {odd_steps} {eol} {eol}")),
    ] {
        let mut bits = BitWriter::new();
        text.bytes().filter(|&digit| digit != b' ').for_each(|digit| bits.write(digit.into(), 1));
        let (coded, fax, mut plain) = (bits.finish(), Fax { scheme, width: 8 }, [0; 2]);
        let trace = fax.decode(&coded, &mut plain).unwrap();
        assert_eq!(plain, [0b0011_1000; 2], "{text}");
        assert_eq!(
            fax.encode(&plain, &fax.recipe(&plain, trace), coded.len() as u64).unwrap(),
            coded,
            "{text}"
        );
    }
}
