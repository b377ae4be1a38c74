//! Reads residuals a step at a time, as the model finds their contexts.

use fearless_simd::{i32x16, prelude::*, u16x8, u32x8, u32x16};

use super::{ESCAPE, FREQUENCY_MASK, LAST_SET, LOW, OFFSET_MASK, SYMBOL_SHIFT, entry};
use crate::bits::BitReader;
use crate::codec::entropy::scalars::{get, length};
use crate::codec::entropy::tables::{ESCAPE_ORDER, PRECISION, Prior, Table};
use crate::codec::linear::context::{CONTEXTS, Ints, rice_parameter, rice_parameters};
use crate::codec::linear::tuning::Tuning;
use crate::simd::mask::set_bits;
use crate::simd::real::LANES;
use crate::{Error, Result};

/// Slots for every context.
const SLOTS: usize = (CONTEXTS << PRECISION).next_power_of_two();
/// Residuals are cut to this, which only damaged ones exceed.
const RESIDUAL_MASK: i32 = (1 << 20) - 1;

/// Words that one refill loads.
const PADDING: usize = 8;

/// The symbol at each slot of each context, for every plane.
pub struct Slots {
    /// The sets one after another, each up to its last context in use.
    entries: Vec<u32>,
    starts: Vec<usize>,
}

impl Slots {
    /// Reads the tables of `planes` planes.
    pub fn read(tuning: &Tuning, planes: usize, side: &mut BitReader) -> Result<Self> {
        let sets = planes.min(LAST_SET + 1);
        let (mut entries, mut starts) = (Vec::with_capacity(sets * SLOTS), Vec::new());
        for set in 0..sets {
            let first = (get(side, 4) as usize).saturating_add(1);
            let last = first.saturating_add(get(side, 4) as usize);
            if last >= CONTEXTS {
                return Err(Error::damaged(format!("a table for context {last}")));
            }
            starts.push(entries.len());
            for context in [0].into_iter().chain(first..=last) {
                let table = if context == 0 {
                    Table::idle()
                } else {
                    Prior::new(context, tuning[set.min(2)].prior).read(side)?
                };
                entries.resize(starts[set] + (context << PRECISION), 0);
                for symbol in 0..=table.escape {
                    let entry = entry(&table, symbol);
                    entries.extend((0..table.frequencies[symbol]).map(|offset| entry | offset));
                }
            }
        }
        // A damaged stream may reach contexts that have no table. It then finds other entries, or zeros.
        entries.resize(starts.last().map_or(0, |start| start + SLOTS), 0);
        Ok(Self { entries, starts })
    }

    /// The slots of plane number `p`.
    pub fn of(&self, p: usize) -> &[u32; SLOTS] {
        self.entries[self.starts[p.min(LAST_SET)]..]
            .first_chunk()
            .expect("the entries are padded to a whole set")
    }
}

/// The states, and the words that they have yet to take.
#[derive(Clone, Copy)]
pub struct Decoder<'a> {
    states: [u32; LANES],
    /// The stack's words, and at least a vector more.
    words: &'a [u16],
    /// Words left. It wraps if a damaged stream takes too many.
    top: usize,
}

impl<'a> Decoder<'a> {
    /// A stream as the words that [`Decoder::new`] takes.
    pub fn words(stream: &[u8]) -> Vec<u16> {
        let mut words = Vec::with_capacity(stream.len() / 2 + PADDING);
        words.extend(stream.as_chunks().0.iter().map(|&word| u16::from_le_bytes(word)));
        words.extend([0; PADDING]);
        words
    }

    /// Starts on a stack of which the first `live` lanes are in use.
    pub fn new(words: &'a [u16], live: usize) -> Result<Self> {
        let top = words
            .len()
            .checked_sub(PADDING + 2 * live)
            .ok_or_else(|| Error::damaged("the rANS states are cut short"))?;
        let mut states = [LOW; LANES];
        for (state, &[low, high]) in states[..live].iter_mut().zip(words[top..].as_chunks().0) {
            *state = u32::from(high) << 16 | u32::from(low);
        }
        Ok(Self { states, words, top })
    }

    /// Whether the stack is empty and every state is back where the encoder began.
    pub fn finished(&self) -> bool {
        self.top == 0 && self.states == [LOW; LANES]
    }

    /// The bits that a lane's next residual takes, once its value is known.
    pub fn bits(&self, slots: &[u32; SLOTS], lane: usize, context: i32, residual: i32) -> f64 {
        let entry = slots[(context as usize) << PRECISION | (self.states[lane] & OFFSET_MASK) as usize];
        let k = rice_parameter(context) as u32;
        let rest = (residual as u32 >> k).wrapping_sub((entry & !ESCAPE) >> SYMBOL_SHIFT);
        let escape = if entry & ESCAPE != 0 { length(rest, ESCAPE_ORDER) } else { 0 };
        f64::from(PRECISION + k + escape) - f64::from(entry >> PRECISION & FREQUENCY_MASK).log2()
    }

    /// The residuals of one step.
    pub fn step_scalar(&mut self, slots: &[u32; SLOTS], contexts: Ints, side: &mut BitReader) -> Ints {
        let mut residuals = [0; LANES];
        for ((state, context), residual) in self.states.iter_mut().zip(contexts).zip(&mut residuals) {
            let entry = slots[(context as usize) << PRECISION | (*state & OFFSET_MASK) as usize];
            *state = (*state >> PRECISION)
                .wrapping_mul(entry >> PRECISION & FREQUENCY_MASK)
                .wrapping_add(entry & OFFSET_MASK);
            let rest = if entry & ESCAPE != 0 { get(side, ESCAPE_ORDER) } else { 0 };
            *residual = ((entry & !ESCAPE) >> SYMBOL_SHIFT).wrapping_add(rest) as i32;
        }
        self.refill_scalar();
        if contexts.into_iter().any(|context| rice_parameter(context) > 0) {
            for ((state, context), residual) in self.states.iter_mut().zip(contexts).zip(&mut residuals) {
                let k = rice_parameter(context);
                *residual = *residual << k | *state as i32 & ((1 << k) - 1);
                *state >>= k;
            }
            self.refill_scalar();
        }
        residuals.map(|residual| residual & RESIDUAL_MASK)
    }

    fn refill_scalar(&mut self) {
        for state in self.states.iter_mut().rev().filter(|state| **state < LOW) {
            self.top = self.top.wrapping_sub(1);
            *state = *state << 16 | u32::from(self.words.get(self.top).copied().unwrap_or(0));
        }
    }

    /// [`Decoder::step_scalar`] on vectors.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        slots: &[u32; SLOTS],
        contexts: i32x16<S>,
        side: &mut BitReader,
    ) -> i32x16<S> {
        let simd = contexts.simd;
        let states = u32x16::load_array(simd, self.states);
        let places = *(contexts.cast_unsigned() << PRECISION | states & OFFSET_MASK);
        // Places load faster from memory than they are extracted, and separate loads beat a gather.
        let places = std::hint::black_box(&places);
        let entry = u32x16::from_fn(simd, |lane| slots[places[lane] as usize]);
        let mut states = self
            .refill((states >> PRECISION) * ((entry >> PRECISION) & FREQUENCY_MASK) + (entry & OFFSET_MASK));
        let mut residuals = ((entry & !ESCAPE) >> SYMBOL_SHIFT).cast_signed();
        let escaped = entry.cast_signed().simd_lt(0).to_bitmask();
        if escaped != 0 {
            residuals += i32x16::load_array(simd, escapes(escaped, side));
        }
        let k = rice_parameters(contexts);
        if k.simd_gt(0).any_true() {
            let rest = states >> k.cast_unsigned();
            residuals = residuals << k | (states - (rest << k.cast_unsigned())).cast_signed();
            states = self.refill(rest);
        }
        self.states = *states;
        residuals & RESIDUAL_MASK
    }

    #[inline(always)]
    fn refill<S: Simd>(&mut self, states: u32x16<S>) -> u32x16<S> {
        let (low, high) = states.split();
        let high = self.refill_half(high);
        self.refill_half(low).combine(high)
    }

    #[inline(always)]
    fn refill_half<S: Simd>(&mut self, states: u32x8<S>) -> u32x8<S> {
        let empty = (states >> 16).simd_eq(0);
        self.top = self.top.wrapping_sub(empty.to_bitmask().count_ones() as usize);
        let words = &self.words[self.top.min(self.words.len() - PADDING)..][..PADDING];
        let (low, high) = u16x8::from_slice(states.simd, words).widen();
        empty.select(states << 16, states) | low.combine(high).expand(empty)
    }
}

#[cold]
fn escapes(lanes: u64, side: &mut BitReader) -> Ints {
    let mut rests = [0; LANES];
    for lane in set_bits(lanes) {
        rests[lane % LANES] = get(side, ESCAPE_ORDER) as i32;
    }
    rests
}
