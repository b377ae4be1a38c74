//! A stream of Golomb quotients in unary. It needs no model, so it is parsed ahead, a byte at a time.

use fearless_simd::{prelude::*, u8x32, u64x4};

use super::fields::Sink;
use super::side::{get, put};
use crate::bits::{BitReader, BitWriter};
use crate::cpu::{Cpu, kernel};
use crate::transform::word::LANES;

/// A quotient this large is cut short, and the rest goes to the escape stream. A higher limit makes
/// escapes rarer, which is faster, and outliers dearer.
pub const LIMIT: u8 = 12;
/// The exponential-Golomb order of an escape.
const ESCAPE_ORDER: u32 = 2;

/// Writes quotients.
#[derive(Default)]
pub struct UnaryWriter {
    codes: Sink,
    escapes: BitWriter,
}

impl UnaryWriter {
    /// Appends quotients.
    pub fn write(&mut self, cpu: Cpu, quotients: &[u8]) {
        kernel!(cpu, simd => self.write_vector(simd, quotients), self.write_scalar(quotients));
    }

    #[inline(always)]
    fn write_scalar(&mut self, quotients: &[u8]) {
        let codes = quotients.iter().map(|&q| u64::from(q.min(LIMIT)));
        self.codes.extend(quotients.len(), codes.map(|q| (1 << q, q + 1)));
        for &q in quotients.iter().filter(|&&q| q >= LIMIT) {
            put(&mut self.escapes, (q - LIMIT).into(), ESCAPE_ORDER);
        }
    }

    #[inline(always)]
    fn write_vector<S: Simd>(&mut self, simd: S, quotients: &[u8]) {
        const BATCH: usize = 32;
        let (steps, rest) = quotients.as_chunks::<LANES>();
        for steps in steps.chunks(BATCH) {
            let (mut values, mut lengths, mut count) = ([0; 8 * BATCH], [0; 8 * BATCH], 0);
            for step in steps {
                let q = u8x32::load_array(simd, *step);
                // Byte `i` of a group becomes the position of its `i`th stop bit.
                let mut stops: u64x4<S> = (q.min(LIMIT) + 1).bitcast();
                stops += stops << 8;
                stops += stops << 16;
                stops += stops << 32;
                let total = stops >> 56;
                if q.simd_ge(LIMIT).any_true() {
                    for lane in set_bits(q.simd_ge(LIMIT).to_bitmask()) {
                        put(&mut self.escapes, (step[lane % LANES] - LIMIT).into(), ESCAPE_ORDER);
                    }
                }
                if ((total + 7) & 64).bitcast::<u8x32<S>>().simd_eq(0).all_true() {
                    let mut bits = u64x4::splat(simd, 0);
                    for i in 0..8 {
                        bits |= u64x4::splat(simd, 1) << ((stops >> (8 * i)) & 63);
                    }
                    (bits >> 1).store_slice(&mut values[count..count + 4]);
                    total.store_slice(&mut lengths[count..count + 4]);
                    count += 4;
                } else {
                    // Eight codes overflow a field. Four always fit.
                    for four in step.as_chunks::<4>().0 {
                        for &q in four {
                            lengths[count] += u64::from(q.min(LIMIT)) + 1;
                            values[count] |= 1 << (lengths[count] - 1);
                        }
                        count += 1;
                    }
                }
            }
            self.codes.extend(count, values[..count].iter().copied().zip(lengths[..count].iter().copied()));
        }
        self.write_scalar(rest);
    }

    /// The codes and the escapes.
    pub fn finish(self) -> [Vec<u8>; 2] {
        [self.codes.bytes().to_vec(), self.escapes.finish()]
    }
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}

/// For each byte: the zeros before each of its set bits, one count a byte.
static GAPS: [u64; 256] = {
    let mut gaps = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut rest, mut place) = (byte, 0);
        while rest != 0 {
            let zeros = (rest as u8).trailing_zeros();
            gaps[byte] |= (zeros as u64) << place;
            (rest, place) = (rest >> (zeros + 1), place + 8);
        }
        byte += 1;
    }
    gaps
};

/// Values decoded ahead of their use.
#[derive(Default)]
pub struct Ahead {
    /// The values, and spare room after them.
    pub buffer: Vec<u8>,
    /// The next value to use. It passes `end` only in a damaged stream.
    pub next: usize,
    /// The end of the decoded values.
    pub end: usize,
}

impl Ahead {
    /// Moves the unused values to the front, and makes the buffer at least `room` long.
    pub fn rewind(&mut self, room: usize) {
        let next = self.next.min(self.end);
        self.buffer.copy_within(next..self.end, 0);
        (self.next, self.end) = (0, self.end - next);
        if self.buffer.len() < room {
            self.buffer.resize(room, 0);
        }
    }
}

/// Reads quotients.
pub struct UnaryReader<'a> {
    codes: &'a [u8],
    escapes: BitReader<'a>,
    /// Zeros since the last stop bit.
    carry: u8,
    overrun: bool,
    /// The parsed quotients.
    pub ahead: Ahead,
}

impl<'a> UnaryReader<'a> {
    /// Reads what [`UnaryWriter::finish`] gave.
    pub fn new([codes, escapes]: [&'a [u8]; 2]) -> Self {
        Self { codes, escapes: BitReader::new(escapes), carry: 0, overrun: false, ahead: Ahead::default() }
    }

    /// Parses until `count` quotients are ahead or the stream ends. They and a vector more can be read.
    pub fn fill(&mut self, cpu: Cpu, count: usize) {
        /// Bytes parsed between checks. Their at most 256 quotients are placed by an index that is a byte.
        const BATCH: usize = 31;
        self.overrun |= self.ahead.next > self.ahead.end;
        if self.ahead.next + count <= self.ahead.end {
            return;
        }
        let wanted = 2 * count;
        self.ahead.rewind(wanted + 512);
        let (buffer, start) = (&mut self.ahead.buffer[..], self.ahead.end);
        let (mut end, mut carry, mut codes) = (start, self.carry, self.codes);
        kernel!(cpu, simd => {
            while end < wanted && !codes.is_empty() {
                let batch;
                (batch, codes) = codes.split_at(BATCH.min(codes.len()));
                let (out, mut at) = (&mut buffer[end..end + 256 + 8], 0u8);
                for &byte in batch {
                    let gaps = GAPS[usize::from(byte)].wrapping_add(carry.into());
                    out[usize::from(at)..][..8].copy_from_slice(&gaps.to_le_bytes());
                    at = at.wrapping_add(byte.count_ones() as u8);
                    // Only a damaged stream has 64 zeros in a row; the mask keeps its counts in their bytes.
                    carry = (byte.leading_zeros() as u8 + if byte == 0 { carry } else { 0 }) & 63;
                }
                end += usize::from(at);
            }
            for at in (start..end).step_by(LANES) {
                let escaped = u8x32::from_slice(simd, &buffer[at..at + LANES]).simd_eq(LIMIT).to_bitmask();
                for lane in set_bits(escaped).take_while(|lane| at + lane < end) {
                    buffer[at + lane] = LIMIT.wrapping_add(get(&mut self.escapes, ESCAPE_ORDER) as u8);
                }
            }
        }, while end < wanted && let Some(byte) = codes.split_off_first() {
            for bit in 0..8 {
                if byte >> bit & 1 == 0 {
                    carry = (carry + 1) & 63;
                    continue;
                }
                let escape = if carry == LIMIT { get(&mut self.escapes, ESCAPE_ORDER) } else { 0 };
                buffer[end] = carry.wrapping_add(escape as u8);
                (end, carry) = (end + 1, 0);
            }
        });
        (self.ahead.end, self.carry, self.codes) = (end, carry, codes);
    }

    /// Whether exactly the stream's quotients were used.
    pub fn finished(self) -> bool {
        !self.overrun
            && self.codes.is_empty()
            && self.ahead.next == self.ahead.end
            && self.escapes.finish().is_ok()
    }
}
