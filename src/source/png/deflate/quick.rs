//! A deflate for filtered rows: one look for a match, and codes fitted to each block.
//!
//! In a photo a short match saves almost nothing over its literals, and general encoders spend most of their
//! time finding those. This one looks only for matches of eight bytes or more.

use super::huffman::{Bits, Code, block_header, codes};

/// Bytes that share their codes: how closely codes follow the image, against the cost of their tables.
const BLOCK: usize = 48 << 10;
/// The hash table's size: matches found, against cache misses.
const HASH_BITS: u32 = 14;
/// After each 2^this bytes without a match the search takes longer steps: matches missed, against time.
const PATIENCE: u32 = 4;
/// The longest of those steps. It is odd, so that it visits every channel.
const LONGEST_STEP: usize = 29;
const MAX_MATCH: usize = 258;
const WINDOW: usize = 32 << 10;
const END_OF_BLOCK: usize = 256;

/// A copy of earlier bytes, as deflate's symbols and their extra bits.
struct Match {
    start: usize,
    end: usize,
    length: (u16, Code),
    distance: (u16, Code),
}

/// Splits a value into a symbol and extra bits, with 2^`fine` symbols for each power of two.
fn split(value: u16, fine: u16) -> (u16, Code) {
    let extra = ((value | 1).ilog2() as u16).saturating_sub(fine);
    ((extra << fine) + (value >> extra), (value & ((1 << extra) - 1), extra))
}

fn word(plain: &[u8], at: usize) -> u64 {
    plain[at..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}

/// Finds matches from `at` until a block is full, and gives the block's end.
fn search(plain: &[u8], mut at: usize, table: &mut [u16; 1 << HASH_BITS], found: &mut Vec<Match>) -> usize {
    let end = plain.len().min(at + BLOCK);
    let (last, mut matched) = (end.min(plain.len().saturating_sub(8)), at);
    while at < last {
        let here = word(plain, at);
        let slot = &mut table[(here.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HASH_BITS)) as usize];
        // Positions are kept modulo 2^16. A stale one names other earlier bytes, which are compared anyway.
        let distance = usize::from((at as u16).wrapping_sub(std::mem::replace(slot, at as u16)));
        let mut differing = word(plain, at - distance) ^ here;
        if differing != 0 || !(1..=WINDOW).contains(&distance) {
            at += LONGEST_STEP.min(1 + ((at - matched) >> PATIENCE));
            continue;
        }
        let mut length = 0;
        while differing == 0 && length < MAX_MATCH && at + length + 16 <= plain.len() {
            length += 8;
            differing = word(plain, at + length - distance) ^ word(plain, at + length);
        }
        length = MAX_MATCH.min(length + differing.trailing_zeros() as usize / 8);
        let (symbol, extra) = if length == MAX_MATCH { (28, (0, 0)) } else { split(length as u16 - 3, 2) };
        let distance = split((distance - 1) as u16, 1);
        found.push(Match { start: at, end: at + length, length: (257 + symbol, extra), distance });
        at += length;
        matched = at;
    }
    end.max(matched)
}

#[inline(always)]
fn write_literals(literals: &[u8], codes: &[Code; 286], bits: &mut Bits) {
    // A writer of its own stays in registers.
    let mut own = std::mem::replace(bits, Bits::new(&mut []));
    let (triples, rest) = literals.as_chunks::<3>();
    for &[a, b, c] in triples {
        own.add_three([codes[usize::from(a)], codes[usize::from(b)], codes[usize::from(c)]]);
        own.flush();
    }
    rest.iter().for_each(|&byte| own.add(codes[usize::from(byte)]));
    own.flush();
    *bits = own;
}

/// How often each literal or length and each distance comes in a block.
fn count(plain: &[u8], mut at: usize, matches: &[Match]) -> ([u32; 286], [u32; 30]) {
    // Neighbours are often equal, and in one table each would wait for the last to be counted.
    let (mut tables, mut distances) = ([[0; 286]; 4], [0; 30]);
    let mut count_literals = |literals: &[u8]| {
        let (fours, rest) = literals.as_chunks::<4>();
        fours.iter().for_each(|four| (0..4).for_each(|lane| tables[lane][usize::from(four[lane])] += 1));
        rest.iter().for_each(|&byte| tables[0][usize::from(byte)] += 1);
    };
    for found in matches {
        count_literals(&plain[at..found.start]);
        at = found.end;
    }
    count_literals(&plain[at..]);
    let mut symbols = std::array::from_fn(|symbol| tables.iter().map(|table| table[symbol]).sum());
    for found in matches {
        symbols[usize::from(found.length.0)] += 1;
        distances[usize::from(found.distance.0)] += 1;
    }
    symbols[END_OF_BLOCK] = 1;
    (symbols, distances)
}

/// Writes the bytes of `plain` from `at` on as a block.
fn write_block(plain: &[u8], mut at: usize, matches: &[Match], bits: &mut Bits) {
    let (symbols, distances) = count(plain, at, matches);
    let (symbols, distances) = (codes(symbols, 15), codes(distances, 15));
    block_header(&symbols, &distances, bits);
    for found in matches {
        write_literals(&plain[at..found.start], &symbols, bits);
        bits.add(symbols[usize::from(found.length.0)]);
        bits.add(found.length.1);
        bits.add(distances[usize::from(found.distance.0)]);
        bits.put(found.distance.1);
        at = found.end;
    }
    write_literals(&plain[at..], &symbols, bits);
    bits.put(symbols[END_OF_BLOCK]);
}

/// Blocks that refer to nothing before them and end on a byte boundary. None is marked as the last.
pub(super) fn deflate(plain: &[u8]) -> Vec<u8> {
    // No byte takes more than 15 bits, and no header more than 600 bytes.
    let mut out = vec![0; plain.len() * 2 + 1024];
    let mut bits = Bits::new(&mut out);
    let (mut table, mut matches, mut start) = ([0; 1 << HASH_BITS], Vec::new(), 0);
    while start < plain.len() {
        matches.clear();
        let end = search(plain, start, &mut table, &mut matches);
        write_block(&plain[..end], start, &matches, &mut bits);
        start = end;
    }
    let len = bits.finish();
    out.truncate(len);
    out
}
