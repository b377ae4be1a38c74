use super::*;

fn word(code: &dyn Code, value: u32) -> String {
    let mut writer = BitWriter::new();
    code.write(&mut writer, value);
    let length = writer.bit_len() as usize;
    writer.finish().iter().map(|byte| format!("{byte:08b}")).collect::<String>()[..length].to_owned()
}

fn small_codes() -> Vec<Box<dyn Code>> {
    let mut codes: Vec<Box<dyn Code>> = Vec::new();
    for unary in [Unary::Zeros, Unary::Ones] {
        for n in 0..7 {
            codes.push(Box::new(Golomb::new(1 + n * (n + 1) / 2).with_unary(unary)));
            codes.push(Box::new(Rice::new(n).with_unary(unary)));
            codes.push(Box::new(ExpGolomb::new(n).with_unary(unary)));
            codes.push(Box::new(Generalized::new([1 + n, 9, 10, 15 + 3 * n]).with_unary(unary)));
        }
    }
    codes
}

fn assert_round_trip(code: &dyn Code, values: &[u32]) {
    let mut writer = BitWriter::new();
    values.iter().for_each(|&value| code.write(&mut writer, value));
    assert_eq!(writer.bit_len(), values.iter().map(|&value| code.length(value)).sum());
    let bytes = writer.finish();
    let mut reader = BitReader::new(&bytes);
    assert_eq!(values.iter().map(|_| code.read(&mut reader)).collect::<Vec<_>>(), values);
    assert_eq!(reader.finish().unwrap(), bytes.len());
}

#[test]
fn textbook_code_words() {
    assert_eq!(word(&Golomb::new(11), 37), "0001100");
    let remainders = [0, 1, 2, 3, 4, 5].map(|value| word(&Golomb::new(6), value)[1..].to_owned());
    assert_eq!(remainders, ["00", "01", "100", "101", "110", "111"]);
    assert_eq!([0, 5, 15].map(|value| word(&Rice::new(2), value)), ["100", "0101", "000111"]);
    assert_eq!(word(&Golomb::new(8).with_unary(Unary::Ones), 43), "111110011");
    assert_eq!([0, 3, 15].map(|value| word(&ExpGolomb::new(0), value)), ["1", "00100", "000010000"]);
}

#[test]
fn values_come_back_and_take_their_stated_length() {
    let mut rng = fastrand::Rng::with_seed(2);
    for code in small_codes() {
        assert_round_trip(&*code, &(0..300).map(|_| rng.u32(..4096) >> rng.u32(..12)).collect::<Vec<_>>());
    }
}

#[test]
fn the_largest_values_and_parameters_work() {
    let codes: [&dyn Code; 7] = [
        &Golomb::new(u32::MAX),
        &Golomb::new((1 << 31) + 1),
        &Rice::new(31),
        &ExpGolomb::new(0),
        &ExpGolomb::new(31),
        &Generalized::new([1, u32::MAX]),
        &Generalized::new([5, 1 << 30]),
    ];
    for code in codes {
        assert_round_trip(code, &[0, 1, (1 << 31) - 1, 1 << 31, u32::MAX - 1, u32::MAX]);
    }
}

#[test]
fn no_word_is_a_prefix_of_another() {
    for code in small_codes() {
        let mut words: Vec<_> = (0..300).map(|value| word(&*code, value)).collect();
        words.sort();
        assert!(words.windows(2).all(|pair| !pair[1].starts_with(&pair[0])));
    }
}

#[test]
fn the_kraft_sum_tends_to_one() {
    for code in small_codes() {
        let gap = |end| 1.0 - (0..end).map(|value| (-(code.length(value) as f64)).exp2()).sum::<f64>();
        assert!(gap(10) > gap(100) && gap(100) >= gap(100_000));
        assert!((-1e-12..1e-3).contains(&gap(100_000)));
    }
}

#[test]
fn the_named_codes_are_instances_of_the_generalised_one() {
    for k in 0..6 {
        let doubling = Generalized::new((1..12).map(|set| ((1 << set) - 1) << k));
        for value in 0..500 {
            assert_eq!(word(&Golomb::new(3 + k), value), word(&Generalized::new([3 + k]), value));
            assert_eq!(word(&Rice::new(k), value), word(&Generalized::new([1 << k]), value));
            assert_eq!(word(&ExpGolomb::new(k), value), word(&doubling, value));
        }
    }
}

#[test]
fn the_best_divisor_matches_brute_force() {
    for p in (0..99).map(|percent| f64::from(percent) / 100.0) {
        let cost = |m| (0..2000).map(|n| p.powi(n as i32) * Golomb::new(m).length(n) as f64).sum::<f64>();
        let best = best_divisor(p);
        assert!(cost(best) <= (1..50).map(cost).fold(f64::MAX, f64::min) + 1e-9, "p = {p}");
        assert_eq!(Some(best as i32), (1..).find(|&m| p.powi(m) + p.powi(m + 1) <= 1.0));
    }
}

#[test]
fn zigzag_orders_by_magnitude() {
    let signed = [0, -1, 1, -2, i32::MAX, i32::MIN];
    assert_eq!(signed.map(zigzag), [0, 1, 2, 3, u32::MAX - 1, u32::MAX]);
    assert_eq!(signed.map(zigzag).map(unzigzag), signed);
}

#[test]
fn a_word_without_an_end_is_an_error() {
    for code in small_codes() {
        let failures = [[0; 40], [0xFF; 40]].into_iter().filter(|bytes| {
            let mut reader = BitReader::new(bytes);
            code.read(&mut reader);
            reader.finish().is_err()
        });
        assert_eq!(failures.count(), 1);
    }
}

#[test]
fn a_word_beyond_u32_is_an_error() {
    let codes: [&dyn Code; 4] =
        [&Golomb::new(1 << 30), &Rice::new(30), &ExpGolomb::new(30), &Generalized::new([1 << 30])];
    for code in codes {
        let mut reader = BitReader::new(&[0b0000_1000, 0, 0, 0, 0, 0]);
        code.read(&mut reader);
        assert_eq!(reader.finish().unwrap_err().to_string(), "the bit stream holds an invalid code");
    }
}
