//! Counts the blocks in a JPEG's Huffman-coded scans (ITU-T T.81, annexes F and G), without keeping their values.

use std::ops::{Range, RangeInclusive};

use crate::bits::BitReader;
use crate::{Error, ErrorKind, Result, memory};

/// Codes of up to this many bits take one look-up: speed, against the time to build a table.
const QUICK_BITS: u32 = 9;

fn corrupt() -> Error {
    Error::damaged("the JPEG file has corrupt data in a scan")
}

pub(super) struct Huffman {
    /// The symbol and length of the code that starts with each prefix, or length 0 if it is longer.
    quick: [(u8, u8); 1 << QUICK_BITS],
    /// For each length, the first 16-bit prefix past its codes, and the count of symbols up to there.
    ends: [(u32, usize); 17],
    symbols: Vec<u8>,
}

impl Huffman {
    /// Takes a table off the front of a DHT segment, after its number.
    pub fn read(segment: &mut &[u8]) -> Option<Self> {
        let counts = segment.split_off(..16)?;
        let symbols = segment.split_off(..counts.iter().copied().map(usize::from).sum::<usize>())?.to_vec();
        let mut table = Self { quick: [(0, 0); 1 << QUICK_BITS], ends: [(0, 0); 17], symbols };
        let (mut prefix, mut index) = (0u32, 0);
        for (len, &count) in (1..=16).zip(counts) {
            for _ in 0..count {
                let next = Some(prefix + (1 << (16 - len))).filter(|&next| next <= 1 << 16)?;
                if len <= QUICK_BITS {
                    let [from, to] = [prefix, next].map(|edge| (edge >> (16 - QUICK_BITS)) as usize);
                    table.quick[from..to].fill((table.symbols[index], len as u8));
                }
                (prefix, index) = (next, index + 1);
            }
            table.ends[len as usize] = (prefix, index);
        }
        Some(table)
    }

    /// The high and low half of the next symbol: a run of zeros, and the bits of a value.
    #[inline(always)]
    fn symbol(&self, bits: &mut BitReader) -> Result<(u32, u32)> {
        let prefix = bits.peek(16);
        let (mut symbol, mut len) = self.quick[(prefix >> (16 - QUICK_BITS)) as usize];
        if len == 0 {
            len = (QUICK_BITS as u8..=16)
                .find(|&len| prefix < self.ends[usize::from(len)].0)
                .ok_or_else(corrupt)?;
            let (start, index) = self.ends[usize::from(len) - 1];
            symbol = self.symbols[index + ((prefix - start) >> (16 - len)) as usize];
        }
        bits.skip(len.into());
        Ok((u32::from(symbol >> 4), u32::from(symbol & 15)))
    }
}

/// What a scan holds of each block.
#[derive(Clone)]
pub(super) enum Pass {
    Sequential,
    FirstDc,
    RefinedDc,
    FirstAc(RangeInclusive<u32>),
    RefinedAc(RangeInclusive<u32>),
}

/// One component's share of a scan.
pub(super) struct Part<'a> {
    /// Its blocks in each minimum coded unit.
    pub blocks: u32,
    pub dc: Option<&'a Huffman>,
    pub ac: Option<&'a Huffman>,
}

/// Reads one restart interval. `nonzero` has a bit for each coefficient that earlier scans have set, for each block
/// of an AC pass, since a refinement's length depends on them.
pub(super) fn read_interval(
    coded: &[u8],
    pass: &Pass,
    parts: &[Part],
    units: Range<usize>,
    nonzero: &mut Vec<u64>,
) -> Result<()> {
    let (mut reader, mut empty_blocks) = (BitReader::new(coded), 0);
    for unit in units {
        if unit == nonzero.len() && matches!(pass, Pass::FirstAc(_) | Pass::RefinedAc(_)) {
            memory::push(nonzero, 0)?;
        }
        let bits = &mut reader;
        let outcome = parts.iter().try_for_each(|part| {
            (0..part.blocks).try_for_each(|_| match (pass, part.dc, part.ac) {
                (Pass::Sequential, Some(dc), Some(ac)) => read_dc(bits, dc).and_then(|()| read_ac(bits, ac)),
                (Pass::FirstDc, Some(dc), _) => read_dc(bits, dc),
                (Pass::RefinedDc, ..) => {
                    bits.skip(1);
                    Ok(())
                }
                (Pass::FirstAc(band), _, Some(ac)) => {
                    read_band(bits, ac, band, &mut empty_blocks, &mut nonzero[unit])
                }
                (Pass::RefinedAc(band), _, Some(ac)) => {
                    refine_band(bits, ac, band, &mut empty_blocks, &mut nonzero[unit])
                }
                _ => Err(Error::unsupported("it relies on Huffman tables that it does not hold")),
            })
        });
        // The ones that pad the last byte are no code.
        let has_no_code = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Damaged);
        if reader.is_damaged() || (has_no_code && reader.position() + 16 > coded.len() as u64 * 8) {
            return Err(Error::damaged("the JPEG file is truncated: a scan ends before its last block"));
        }
        outcome?;
    }
    Ok(())
}

fn read_dc(bits: &mut BitReader, table: &Huffman) -> Result<()> {
    table.symbol(bits).map(|(_, size)| bits.skip(size))
}

fn read_ac(bits: &mut BitReader, table: &Huffman) -> Result<()> {
    let mut place = 1;
    while place < 64 {
        bits.refill();
        let (run, size) = table.symbol(bits)?;
        if size == 0 && run < 15 {
            break;
        }
        bits.skip(size);
        place += run + 1;
    }
    Ok(())
}

fn read_band(
    bits: &mut BitReader,
    table: &Huffman,
    band: &RangeInclusive<u32>,
    empty_blocks: &mut u32,
    nonzero: &mut u64,
) -> Result<()> {
    let mut place = *band.start();
    while *empty_blocks == 0 && place <= *band.end() {
        match table.symbol(bits)? {
            (run @ ..15, 0) => *empty_blocks = (1 << run) + bits.read(run),
            (run, size) => {
                bits.skip(size);
                *nonzero |= u64::from(size > 0) << (place + run).min(63);
                place += run + 1;
            }
        }
    }
    *empty_blocks = empty_blocks.saturating_sub(1);
    Ok(())
}

fn refine_band(
    bits: &mut BitReader,
    table: &Huffman,
    band: &RangeInclusive<u32>,
    empty_blocks: &mut u32,
    nonzero: &mut u64,
) -> Result<()> {
    // Each coefficient that is already set has one more bit, where it is passed.
    let pass = |bits: &mut BitReader, set: u64| {
        [set as u32, (set >> 32) as u32].into_iter().for_each(|half| bits.skip(half.count_ones()))
    };
    let mut ahead = (u64::MAX << band.start()) & (u64::MAX >> (63 - band.end()));
    while *empty_blocks == 0 && ahead != 0 {
        match table.symbol(bits)? {
            (run @ ..15, 0) => *empty_blocks = (1 << run) + bits.read(run),
            (run, size) => {
                bits.skip(size.min(1));
                let zeros = (0..run).fold(ahead & !*nonzero, |zeros, _| zeros & zeros.wrapping_sub(1));
                let (target, passed) = (zeros & zeros.wrapping_neg(), zeros ^ zeros.wrapping_sub(1));
                pass(bits, ahead & passed & *nonzero);
                *nonzero |= if size > 0 { target } else { 0 };
                ahead &= !passed;
            }
        }
    }
    pass(bits, ahead & *nonzero);
    *empty_blocks = empty_blocks.saturating_sub(1);
    Ok(())
}
