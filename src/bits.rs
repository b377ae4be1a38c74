//! Bit streams, most significant bit first.

use crate::{Error, Result};

/// Packs bits into bytes, most significant bit first.
#[derive(Clone, Debug, Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    /// Its low `pending` bits are not in `bytes` yet.
    accumulator: u64,
    /// Below 32 between calls.
    pending: u32,
}

impl BitWriter {
    /// An empty stream.
    pub fn new() -> Self {
        Self::default()
    }

    /// A stream that continues after `bytes`.
    pub fn appending(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    /// Writes the low `count` bits of `value`.
    ///
    /// # Panics
    /// If `count` is above 32.
    #[inline]
    pub fn write(&mut self, value: u32, count: u32) {
        assert!(count <= 32, "at most 32 bits fit in one write");
        self.accumulator = self.accumulator << count | u64::from(value) & ((1 << count) - 1);
        self.pending += count;
        if self.pending >= 32 {
            self.pending -= 32;
            self.bytes.extend_from_slice(&((self.accumulator >> self.pending) as u32).to_be_bytes());
        }
    }

    /// Bits in the stream so far, with those of the bytes it continues.
    pub fn bit_len(&self) -> u64 {
        self.bytes.len() as u64 * 8 + u64::from(self.pending)
    }

    /// Pads the last byte with zeros and returns the stream.
    pub fn finish(mut self) -> Vec<u8> {
        let last = (self.accumulator << (32 - self.pending)) as u32;
        self.bytes.extend_from_slice(&last.to_be_bytes()[..self.pending.div_ceil(8) as usize]);
        self.bytes
    }
}

/// Reads what a [`BitWriter`] wrote.
///
/// No read fails: past the end there are only zeros. Call [`finish`](Self::finish) before trusting
/// anything that was read.
#[derive(Clone, Debug)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    /// The first byte that `available` does not count. It runs on past the end.
    next: usize,
    /// The coming bits, from the top. Those beyond `available` are either right or zero.
    accumulator: u64,
    available: u32,
    invalid: bool,
}

impl<'a> BitReader<'a> {
    /// Starts at the first bit of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, next: 0, accumulator: 0, available: 0, invalid: false }
    }

    /// The next `count` bits, left unread.
    ///
    /// # Panics
    /// If `count` is above 32.
    #[inline]
    pub fn peek(&mut self, count: u32) -> u32 {
        assert!(count <= 32, "at most 32 bits fit in one read");
        if self.available < count {
            self.refill();
        }
        (self.accumulator >> 32 >> (32 - count)) as u32
    }

    /// Reads `count` bits.
    ///
    /// # Panics
    /// If `count` is above 32.
    #[inline]
    pub fn read(&mut self, count: u32) -> u32 {
        let value = self.peek(count);
        self.accumulator <<= count;
        self.available -= count;
        value
    }

    /// Passes over `count` bits.
    ///
    /// # Panics
    /// If `count` is above 32.
    #[inline]
    pub fn skip(&mut self, count: u32) {
        self.read(count);
    }

    /// Whether [`finish`](Self::finish) would fail, for leaving a long loop early.
    #[inline]
    pub fn is_damaged(&self) -> bool {
        self.invalid || self.bytes_used() > self.bytes.len()
    }

    /// The number of bytes read, a partly read one included.
    ///
    /// # Errors
    /// If a read went past the end, or met a code that stands for no `u32`.
    pub fn finish(self) -> Result<usize> {
        if self.bytes_used() > self.bytes.len() {
            Err(Error::damaged("the bit stream ends early"))
        } else if self.invalid {
            Err(Error::damaged("the bit stream holds an invalid code"))
        } else {
            Ok(self.bytes_used())
        }
    }

    /// Makes [`finish`](Self::finish) fail.
    #[inline]
    pub(crate) fn invalidate(&mut self) {
        self.invalid = true;
    }

    #[inline]
    fn bytes_used(&self) -> usize {
        self.next - (self.available / 8) as usize
    }

    /// Leaves at least 56 bits available.
    #[inline]
    fn refill(&mut self) {
        let rest = self.bytes.get(self.next..).unwrap_or_default();
        let word = rest.first_chunk().copied().unwrap_or_else(|| zero_padded(rest));
        self.accumulator |= u64::from_be_bytes(word) >> self.available;
        self.next += ((63 - self.available) / 8) as usize;
        self.available |= 56;
    }
}

#[cold]
fn zero_padded(rest: &[u8]) -> [u8; 8] {
    let mut word = [0; 8];
    word[..rest.len()].copy_from_slice(rest);
    word
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_bit_is_the_most_significant() {
        let mut writer = BitWriter::appending(vec![7]);
        writer.write(1, 1);
        writer.write(0xF0FF, 9);
        assert_eq!(writer.bit_len(), 18);
        assert_eq!(writer.finish(), [7, 0b1011_1111, 0b1100_0000]);
    }

    #[test]
    fn fields_of_any_width_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let fields: Vec<_> = (0..length).map(|_| (rng.u32(..), rng.u32(0..=32))).collect();
            let mut writer = BitWriter::new();
            fields.iter().for_each(|&(value, count)| writer.write(value, count));
            let bytes = writer.finish();
            let mut reader = BitReader::new(&bytes);
            for (value, count) in fields {
                assert_eq!(u64::from(reader.read(count)), u64::from(value) % (1 << count));
            }
            assert_eq!(reader.finish().unwrap(), bytes.len());
        }
    }

    #[test]
    fn one_bit_past_the_end_is_zero_and_reported() {
        for length in 0..20 {
            let bytes = vec![0xFF; length];
            let mut reader = BitReader::new(&bytes);
            (0..length).for_each(|_| reader.skip(8));
            assert!(!reader.is_damaged());
            assert_eq!(reader.read(1), 0);
            assert!(reader.is_damaged() && reader.finish().is_err());
        }
    }
}
