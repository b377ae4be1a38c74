//! Literals and matches to deflate blocks, each with the codes that suit it.

use std::ops::Range;

use super::bits::{Bits, Code, Pending};
use super::huffman::{codes, header, lengths};
use super::matches::Match;
use crate::simd::cpu::{Cpu, kernel};
use crate::source::alphabet::{FIXED_DISTANCES, FIXED_SYMBOLS};

const END_OF_BLOCK: usize = 256;
const LONGEST_WORD: usize = 15;
/// The literals in a block: how closely codes follow the image, against the cost of their tables.
const BLOCK: usize = 48 << 10;
/// The literals that a match counts for in that.
const MATCH_WEIGHT: usize = 8;
/// The literals that are written at once: fewer writes, against how often their words are too long for one.
const GROUP: usize = 7;
/// Neighbours are often equal, and in one table each would wait for the last to be counted. The padding keeps
/// the same count in two tables off the same cache set.
type LiteralCounts = [[u32; 256 + 8]; 8];

/// How often each literal or length and each distance comes, and the extra bits of the matches.
struct Counts {
    symbols: [u32; 288],
    distances: [u32; 32],
    extra_bits: u64,
}

/// The lengths of the words for literals or lengths, and for distances.
struct Lengths([u8; 288], [u8; 32]);

impl Counts {
    #[inline(always)]
    fn of(plain: &[u8], span: Range<usize>, matches: &[Match]) -> Self {
        let mut counts = Self { symbols: [0; 288], distances: [0; 32], extra_bits: 0 };
        let (mut tables, mut at): (LiteralCounts, _) = ([[0; _]; _], span.start);
        for found in matches {
            count_literals(&plain[at..found.start as usize], &mut tables);
            let (length, distance) = (found.length_code(), found.distance_code());
            counts.symbols[length.0] += 1;
            counts.distances[distance.0] += 1;
            counts.extra_bits += u64::from(length.1.1 + distance.1.1);
            at = found.end();
        }
        count_literals(&plain[at..span.end], &mut tables);
        for table in &tables {
            counts.symbols.iter_mut().zip(table).for_each(|(sum, count)| *sum += count);
        }
        counts.symbols[END_OF_BLOCK] = 1;
        counts
    }

    fn bits(&self, Lengths(symbols, distances): &Lengths) -> u64 {
        let pairs = self.symbols.iter().zip(symbols).chain(self.distances.iter().zip(distances));
        pairs.map(|(&count, &length)| u64::from(count) * u64::from(length)).sum::<u64>() + self.extra_bits
    }
}

#[inline(always)]
fn count_literals(literals: &[u8], tables: &mut LiteralCounts) {
    let (eights, rest) = literals.as_chunks::<8>();
    for eight in eights {
        let eight = u64::from_le_bytes(*eight);
        for (lane, table) in tables.iter_mut().enumerate() {
            table[usize::from((eight >> (8 * lane)) as u8)] += 1;
        }
    }
    rest.iter().zip(tables).for_each(|(&byte, table)| table[usize::from(byte)] += 1);
}

/// A block that is ready to be written.
struct Block {
    span: Range<usize>,
    /// Its matches among those of the plan.
    matches: Range<usize>,
    lengths: Lengths,
    /// The description of the lengths, which is empty for the fixed ones.
    header: Vec<Code>,
    bits: u64,
}

impl Block {
    fn new(cpu: Cpu, plain: &[u8], span: Range<usize>, all: &[Match], matches: Range<usize>) -> Self {
        let own = &all[matches.clone()];
        let counts =
            kernel!(cpu, _simd => Counts::of(plain, span.clone(), own), Counts::of(plain, span.clone(), own));
        let fitted =
            Lengths(lengths(&counts.symbols, LONGEST_WORD), lengths(&counts.distances, LONGEST_WORD));
        let (header, fixed) = (header(&fitted.0, &fitted.1), Lengths(FIXED_SYMBOLS, FIXED_DISTANCES));
        let fitted_bits = counts.bits(&fitted) + header.iter().map(|field| u64::from(field.1)).sum::<u64>();
        match counts.bits(&fixed) {
            bits if bits <= fitted_bits => {
                Self { span, matches, lengths: fixed, header: Vec::new(), bits: bits + 3 }
            }
            _ => Self { span, matches, lengths: fitted, header, bits: fitted_bits + 3 },
        }
    }

    #[inline(always)]
    fn write(
        &self,
        plain: &[u8],
        all: &[Match],
        is_last: bool,
        out: &mut [u8],
        pending: Pending,
    ) -> (usize, Pending) {
        let (symbols, distances) = (codes(&self.lengths.0), codes(&self.lengths.1));
        let words = std::array::from_fn(|literal| top_aligned(symbols[literal]));
        let (mut bits, mut at) = (Bits::new(out, pending), self.span.start);
        bits.put([(is_last.into(), 1), (if self.header.is_empty() { 1 } else { 2 }, 2)]);
        self.header.iter().for_each(|&field| bits.put([field]));
        for found in &all[self.matches.clone()] {
            write_literals(&plain[at..found.start as usize], &words, &mut bits);
            let (length, distance) = (found.length_code(), found.distance_code());
            bits.put([symbols[length.0], length.1, distances[distance.0], distance.1]);
            at = found.end();
        }
        write_literals(&plain[at..self.span.end], &words, &mut bits);
        bits.put([symbols[END_OF_BLOCK]]);
        bits.finish()
    }
}

/// A literal's word in the top bits and its length in the bottom ones, so that one load serves for both.
#[inline(always)]
fn top_aligned((word, length): Code) -> u64 {
    u64::from(word).unbounded_shl(64 - u32::from(length)) | u64::from(length)
}

/// Joins the words of some literals, which is sound if they have no more than [`Bits::MOST`] bits.
#[inline(always)]
fn join_literals(literals: &[u8], words: &[u64; 256]) -> (u64, u32) {
    let (mut joined, mut count) = (0u64, 0u8);
    for &literal in literals {
        let word = words[usize::from(literal)];
        (joined, count) = (joined.wrapping_shr(word as u32) | word, count.wrapping_add(word as u8));
    }
    (joined.wrapping_shr(64u32.wrapping_sub(count.into())), count.into())
}

#[inline(always)]
fn write_literals(literals: &[u8], words: &[u64; 256], bits: &mut Bits) {
    let (groups, rest) = literals.as_chunks::<GROUP>();
    for group in groups {
        match join_literals(group, words) {
            joined @ (_, ..=Bits::MOST) => bits.put_joined(joined),
            _ => write_few(group, words, bits),
        }
    }
    write_few(rest, words, bits);
}

#[inline(always)]
fn write_few(literals: &[u8], words: &[u64; 256], bits: &mut Bits) {
    for few in literals.chunks(Bits::MOST as usize / LONGEST_WORD) {
        bits.put_joined(join_literals(few, words));
    }
}

/// How some bytes are to be deflated. Its size is known before it is written.
pub(super) struct Plan {
    matches: Vec<Match>,
    blocks: Vec<Block>,
}

impl Plan {
    pub(super) fn new(cpu: Cpu, plain: &[u8], matches: Vec<Match>) -> Self {
        let (mut blocks, mut at, mut next) = (Vec::new(), 0, 0);
        while at < plain.len() {
            let (start, first, mut room) = (at, next, BLOCK);
            while let Some(found) = matches.get(next).filter(|found| found.start as usize - at < room) {
                room = room.saturating_sub(found.start as usize - at + MATCH_WEIGHT);
                (at, next) = (found.end(), next + 1);
            }
            at = plain.len().min(at + room);
            blocks.push(Block::new(cpu, plain, start..at, &matches, first..next));
        }
        Self { matches, blocks }
    }

    pub(super) fn matches(&self) -> &[Match] {
        &self.matches
    }

    pub(super) fn bytes(&self) -> usize {
        self.blocks.iter().map(|block| block.bits).sum::<u64>().div_ceil(8) as usize
    }

    /// Blocks that refer to nothing before them and end on a byte boundary, and end the stream if `is_last`.
    pub(super) fn write(&self, cpu: Cpu, plain: &[u8], is_last: bool) -> Vec<u8> {
        let (mut out, mut len, mut pending) = (vec![0; self.bytes() + 16], 0, Pending::default());
        for (block, number) in self.blocks.iter().zip(1..) {
            let (is_last, room, written) = (is_last && number == self.blocks.len(), &mut out[len..], len);
            (len, pending) = kernel!(cpu, _simd => block.write(plain, &self.matches, is_last, room, pending), {
                block.write(plain, &self.matches, is_last, room, pending)
            });
            len += written;
        }
        // An empty stored block pads to a byte.
        let (padding, empty): (_, &[u8]) = if is_last { (0, &[]) } else { (3, &[0, 0, 0xff, 0xff]) };
        out.truncate(len);
        out.extend(&pending.bits.to_le_bytes()[..(pending.count + padding).div_ceil(8) as usize]);
        out.extend(empty);
        out
    }
}
