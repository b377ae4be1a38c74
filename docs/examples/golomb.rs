//! Prints a table of code words, then fits a Golomb code to some residuals and reads them back.
//!
//! Run it with `cargo run --example golomb`.

use imgz::golomb::{
    BitReader, BitWriter, Code, ExpGolomb, Generalized, Golomb, Rice, Unary, best_divisor, zigzag,
};

fn word(code: &dyn Code, value: u32) -> String {
    let mut writer = BitWriter::new();
    code.write(&mut writer, value);
    let bytes = writer.finish();
    let mut reader = BitReader::new(&bytes);
    (0..code.length(value)).map(|_| reader.read(1).to_string()).collect()
}

fn main() -> imgz::Result<()> {
    let codes: [(&str, &dyn Code); 5] = [
        ("Golomb, M = 6", &Golomb::new(6)),
        ("Rice, k = 2", &Rice::new(2)),
        ("Rice, k = 2, ones", &Rice::new(2).with_unary(Unary::Ones)),
        ("exponential, order 0", &ExpGolomb::new(0)),
        ("thresholds 1, 4, 10", &Generalized::new([1, 4, 10])),
    ];
    let values = [0, 1, 2, 3, 5, 15];
    println!("{:20}{}", "", values.map(|value| format!("{value:>11}")).concat());
    for (name, code) in codes {
        println!("{name:20}{}", values.map(|value| format!("{:>11}", word(code, value))).concat());
    }

    let residuals = [0, -1, 3, 0, 2, -7, 1, 0, -2, 12, -4, 1, 0, 5, -1, -3];
    let mean = residuals.iter().map(|&r| f64::from(zigzag(r))).sum::<f64>() / residuals.len() as f64;
    let divisor = best_divisor(mean / (1.0 + mean));
    let code = Golomb::new(divisor);

    let mut writer = BitWriter::new();
    residuals.iter().for_each(|&residual| code.write_signed(&mut writer, residual));
    println!("\n{} residuals take {} bits with M = {divisor}", residuals.len(), writer.bit_len());

    let bytes = writer.finish();
    let mut reader = BitReader::new(&bytes);
    let decoded = residuals.map(|_| code.read_signed(&mut reader));
    reader.finish()?;
    assert_eq!(decoded, residuals);
    Ok(())
}
