//! TIFF's LZW. Encoders differ in when they clear the table, and a few at times miss the longest match, so the
//! recipe lists those places. The encoder is ours because its every bit is part of the format.

use weezl::{BitOrder, LzwStatus, decode::Decoder};

use crate::bits::{BitReader, BitWriter};
use crate::parts::Parts;
use crate::parts::side::put_number;
use crate::{Error, Result};

const CLEAR: u32 = 256;
const END: u32 = 257;
const FIRST_FREE: u64 = 258;
const CODES: u64 = 4096;
/// Four slots for each code keep the probes of the hash table short.
const SLOT_BITS: u32 = 14;

/// Bits in the next code, when `count` have been written since a clear.
fn width(count: u64) -> u32 {
    ((FIRST_FREE + count).ilog2() + 1).min(12)
}

/// Fails unless a stream starts with a clear code. Those of TIFF 5 have their bits the other way round.
pub(super) fn check_start(coded: &[u8]) -> Result<()> {
    if coded.first() != Some(&0x80) {
        return Err(Error::unsupported("its LZW is of the old style"));
    }
    Ok(())
}

/// Decodes as much as fits, and gives its length.
pub(super) fn decode(mut coded: &[u8], plain: &mut [u8]) -> Result<usize> {
    check_start(coded)?;
    let (mut decoder, mut len) = (Decoder::with_tiff_size_switch(BitOrder::Msb, 8), 0);
    while len < plain.len() {
        let step = decoder.decode_bytes(coded, &mut plain[len..]);
        coded = &coded[step.consumed_in..];
        len += step.consumed_out;
        // Whether a stream that stops here is too short is for the caller to say.
        if !matches!(step.status, Ok(LzwStatus::Ok)) {
            break;
        }
    }
    Ok(len)
}

/// The strings that an encoder knows.
struct Table {
    /// Each holds a prefix's code, the next byte and their code, in 12, 8 and 12 bits. Zero is empty.
    slots: Vec<u32>,
    /// Codes written since the last clear.
    count: u64,
}

/// A known string, and the slot and key for it with one more byte.
struct Found {
    code: u32,
    len: usize,
    longer: Option<(usize, u32)>,
}

impl Table {
    fn new() -> Self {
        Self { slots: vec![0; 1 << SLOT_BITS], count: 0 }
    }

    fn clear(&mut self) {
        if std::mem::take(&mut self.count) > 0 {
            self.slots.fill(0);
        }
    }

    /// The longest known start of `plain`, which is not empty, of at most `most` bytes.
    fn find(&self, plain: &[u8], most: u64) -> Found {
        let mut code = u32::from(plain[0]);
        for (len, &byte) in plain.iter().enumerate().skip(1) {
            let key = code << 8 | u32::from(byte);
            let mut slot = (key.wrapping_mul(0x9e37_79b1) >> (32 - SLOT_BITS)) as usize;
            while self.slots[slot] != 0 && self.slots[slot] >> 12 != key {
                slot = (slot + 1) % (1 << SLOT_BITS);
            }
            if self.slots[slot] == 0 || len as u64 == most {
                return Found { code, len, longer: Some((slot, key)) };
            }
            code = self.slots[slot] & 0xfff;
        }
        Found { code, len: plain.len(), longer: None }
    }

    /// Counts a string as written. With its next byte it takes the next code, in place of any that it had.
    fn add(&mut self, found: &Found) {
        let code = FIRST_FREE + self.count;
        if let (Some((slot, key)), true) = (found.longer, code < CODES) {
            self.slots[slot] = key << 12 | code as u32;
        }
        self.count += 1;
    }
}

/// For each code that is not the longest match, the number that are before it, then its length or 0 for a clear.
pub(super) fn recipe(coded: &[u8], mut plain: &[u8]) -> Vec<u8> {
    let (mut bits, mut table, mut recipe) = (BitReader::new(coded), Table::new(), Vec::new());
    let (mut lens, mut usual) = ([1; CODES as usize], 0);
    while !plain.is_empty() {
        let code = bits.read(width(table.count));
        let (len, mut found) =
            (if code == CLEAR { 0 } else { lens[code as usize] }, table.find(plain, u64::MAX));
        if found.len as u64 == len {
            usual += 1;
        } else {
            put_number(std::mem::take(&mut usual), &mut recipe);
            put_number(len, &mut recipe);
            found = table.find(plain, len);
        }
        if code == CLEAR {
            table.clear();
        } else if code != found.code {
            break;
        } else {
            if let Some(next) = lens.get_mut((FIRST_FREE + table.count) as usize) {
                *next = len + 1;
            }
            table.add(&found);
            plain = &plain[found.len..];
        }
    }
    recipe
}

pub(super) fn encode(mut plain: &[u8], mut recipe: &[u8]) -> Vec<u8> {
    let (mut bits, mut table) = (BitWriter::new(), Table::new());
    let mut next = || (&mut recipe as &mut dyn Parts).number().unwrap_or(u64::MAX);
    let mut usual = next();
    while !plain.is_empty() {
        let most;
        (most, usual) = if usual == 0 { (next(), next()) } else { (u64::MAX, usual - 1) };
        if most == 0 {
            bits.write(CLEAR, width(table.count));
            table.clear();
        } else {
            let found = table.find(plain, most);
            bits.write(found.code, width(table.count));
            table.add(&found);
            plain = &plain[found.len..];
        }
    }
    bits.write(END, width(table.count));
    bits.finish()
}
