//! Collects a tile's residuals, fits tables to them, and codes them backwards.

use fearless_simd::{f32x16, i32x16, prelude::*, u32x16};

use super::{ESCAPE, FREQUENCY_MASK, LAST_SET, LOW, OFFSET_MASK, SYMBOL_SHIFT, entry, look_up};
use crate::bits::BitWriter;
use crate::context::spread::{CONTEXTS, Ints, rice_parameter, rice_parameters};
use crate::cpu::{Cpu, kernel};
use crate::entropy::side::put;
use crate::entropy::tables::{Counts, ESCAPE_ORDER, PRECISION, Prior, SYMBOLS, Table};
use crate::entropy::unary::set_bits;
use crate::predict::real::LANES;
use crate::predict::tuning::Tuning;

/// A token is a context above a residual of this many bits.
const RESIDUAL_BITS: u32 = 20;
const RESIDUAL_MASK: i32 = (1 << RESIDUAL_BITS) - 1;
/// Places for every quotient of every context.
const PLACES: usize = (CONTEXTS * SYMBOLS).next_power_of_two();

/// The residuals of a tile, in coding order.
pub struct Encoder {
    cpu: Cpu,
    planes: usize,
    steps: usize,
    tokens: Vec<Ints>,
    counts: Vec<[u32; PLACES]>,
}

impl Encoder {
    /// For `rows` rows of `planes` planes of `steps` steps.
    pub fn new(cpu: Cpu, rows: usize, planes: usize, steps: usize) -> Self {
        let counts = vec![[0; PLACES]; planes.min(LAST_SET + 1)];
        Self { cpu, planes, steps, tokens: Vec::with_capacity(rows * planes * steps), counts }
    }

    /// Takes the next row, of plane number `p`: each step's contexts and residuals.
    pub fn push(&mut self, p: usize, row: &[[Ints; 2]]) {
        let (counts, tokens) = (&mut self.counts[p.min(LAST_SET)], &mut self.tokens);
        kernel!(self.cpu, simd => for &[contexts, residuals] in row {
            let (contexts, residuals) = (i32x16::load_array(simd, contexts), i32x16::load_array(simd, residuals));
            tokens.push(*(contexts << RESIDUAL_BITS | residuals));
            let places = *places(contexts, residuals >> rice_parameters(contexts));
            for &place in std::hint::black_box(&places) {
                counts[place as usize % PLACES] += 1;
            }
        }, for [contexts, residuals] in row {
            tokens.push(std::array::from_fn(|i| contexts[i] << RESIDUAL_BITS | residuals[i]));
            for (&context, residual) in contexts.iter().zip(residuals) {
                counts[place(context, residual >> rice_parameter(context))] += 1;
            }
        });
    }

    /// Writes the tables and escapes to `side`, and returns the words. The first `live` lanes are in use.
    pub fn finish(mut self, tuning: &Tuning, live: usize, side: &mut BitWriter) -> Vec<u8> {
        for (set, counts) in self.counts.iter_mut().enumerate() {
            tabulate(counts.as_chunks_mut().0, tuning[set.min(2)].prior, side);
        }
        let mut stack = Stack { states: [LOW; LANES], words: Vec::new(), top: 0, escapes: Vec::new() };
        for (i, row) in self.tokens.chunks_exact(self.steps).enumerate().rev() {
            let entries = &self.counts[(i % self.planes).min(LAST_SET)];
            let room = stack.top + (2 * row.len() + 1) * LANES;
            if stack.words.len() < room {
                stack.words.resize(room, 0);
            }
            kernel!(self.cpu, simd => stack.row_vector(simd, entries, row), stack.row_scalar(entries, row));
        }
        stack.escapes.iter().rev().for_each(|&rest| put(side, rest, ESCAPE_ORDER));
        stack.words.truncate(stack.top);
        stack
            .words
            .extend(stack.states[..live].iter().flat_map(|&state| [state as u16, (state >> 16) as u16]));
        stack.words.iter().map(|word| word.to_le_bytes()).collect::<Vec<_>>().into_flattened()
    }
}

fn place(context: i32, quotient: i32) -> usize {
    context as usize * SYMBOLS + (quotient as usize).min(SYMBOLS - 1)
}

#[inline(always)]
fn places<S: Simd>(contexts: i32x16<S>, quotients: i32x16<S>) -> i32x16<S> {
    contexts << SYMBOLS.ilog2() | quotients.min(SYMBOLS as i32 - 1)
}

/// Writes a table for each context from the first to the last in use, and replaces counts by entries.
fn tabulate(contexts: &mut [Counts], prior: [f32; 3], side: &mut BitWriter) {
    let used = |&context: &usize| contexts[context].iter().any(|&count| count > 0);
    let (first, last) = ((1..CONTEXTS).find(used).unwrap_or(1), (1..CONTEXTS).rfind(used).unwrap_or(1));
    put(side, first as u32 - 1, 4);
    put(side, (last - first) as u32, 4);
    for context in [0].into_iter().chain(first..=last) {
        let table = if context == 0 {
            Table::idle()
        } else {
            Prior::new(context, prior).choose(&contexts[context], side)
        };
        let mut start = 0;
        for (quotient, slot) in contexts[context].iter_mut().enumerate() {
            *slot = entry(&table, quotient.min(table.escape)) | (start & OFFSET_MASK);
            start += if quotient < table.escape { table.frequencies[quotient] } else { 0 };
        }
    }
}

struct Stack {
    states: [u32; LANES],
    /// The words up to `top`, then room for a row.
    words: Vec<u16>,
    top: usize,
    /// What each escaped quotient exceeds its symbol by, the last first.
    escapes: Vec<u32>,
}

impl Stack {
    fn row_scalar(&mut self, entries: &[u32; PLACES], row: &[Ints]) {
        for tokens in row.iter().rev() {
            let split = tokens.map(|token| {
                (token >> RESIDUAL_BITS, token & RESIDUAL_MASK, rice_parameter(token >> RESIDUAL_BITS))
            });
            for (lane, (_, residual, k)) in split.into_iter().enumerate() {
                self.make_room(lane, 1 << (32 - k));
                self.states[lane] = self.states[lane] << k | (residual & ((1 << k) - 1)) as u32;
            }
            let found = split.map(|(context, residual, k)| entries[place(context, residual >> k)]);
            for (lane, entry) in found.into_iter().enumerate() {
                let frequency = entry >> PRECISION & FREQUENCY_MASK;
                self.make_room(lane, u64::from(frequency) << (32 - PRECISION));
                let state = self.states[lane];
                self.states[lane] =
                    ((state / frequency) << PRECISION) + state % frequency + (entry & OFFSET_MASK);
            }
            for ((_, residual, k), entry) in
                split.into_iter().zip(found).rev().filter(|(_, entry)| entry & ESCAPE != 0)
            {
                self.escapes.push((residual >> k) as u32 - ((entry & !ESCAPE) >> SYMBOL_SHIFT));
            }
        }
    }

    /// Brings a lane's state below `limit`.
    fn make_room(&mut self, lane: usize, limit: u64) {
        if u64::from(self.states[lane]) >= limit {
            self.words[self.top] = self.states[lane] as u16;
            self.top += 1;
            self.states[lane] >>= 16;
        }
    }

    #[inline(always)]
    fn row_vector<S: Simd>(&mut self, simd: S, entries: &[u32; PLACES], row: &[Ints]) {
        let (mut states, mut top, words) =
            (u32x16::load_array(simd, self.states), self.top, &mut self.words[..]);
        for &tokens in row.iter().rev() {
            let tokens = i32x16::load_array(simd, tokens);
            let (contexts, residuals) = (tokens >> RESIDUAL_BITS, tokens & RESIDUAL_MASK);
            let k = rice_parameters(contexts);
            let quotients = residuals >> k;
            let entry = look_up(entries, places(contexts, quotients));
            if k.simd_gt(0).any_true() {
                let limits = u32x16::splat(simd, 1 << 16) >> k.cast_unsigned();
                states =
                    push_words(states, (states >> 16).cast_signed(), limits.cast_signed(), words, &mut top);
                states = states << k.cast_unsigned() | (residuals - (quotients << k)).cast_unsigned();
            }
            let frequency = ((entry >> PRECISION) & FREQUENCY_MASK).cast_signed();
            let inverse = f32x16::splat(simd, 2.0) / frequency.to_float::<f32x16<S>>();
            states =
                push_words(states, (states >> (32 - PRECISION)).cast_signed(), frequency, words, &mut top);
            // The quotient is below 2²¹, so three roundings and the dropped bit leave it at most one off.
            let half: f32x16<S> = (states >> 1).cast_signed().to_float();
            let guess: i32x16<S> = (half * inverse + 0.5).to_int();
            let rest = states.cast_signed() - guess * frequency;
            let quotient = guess + (rest >> 31) - rest.simd_ge(frequency).to_vector();
            states += (entry & OFFSET_MASK) + (quotient * (-frequency + (1 << PRECISION))).cast_unsigned();

            let escaped = entry.cast_signed().simd_lt(0).to_bitmask();
            if escaped != 0 {
                let rests = *(quotients.cast_unsigned() - ((entry & !ESCAPE) >> SYMBOL_SHIFT));
                self.escapes.extend(set_bits(escaped.reverse_bits()).map(|bit| rests[63 - bit]));
            }
        }
        (self.states, self.top) = (*states, top);
    }
}

/// Pushes the low word of each state whose `high` bits reach its limit.
#[inline(always)]
fn push_words<S: Simd>(
    states: u32x16<S>,
    high: i32x16<S>,
    limits: i32x16<S>,
    words: &mut [u16],
    top: &mut usize,
) -> u32x16<S> {
    let full = high.simd_ge(limits);
    let ((a, b), (full_a, full_b)) = (states.split(), states.simd.split_mask32x16(full));
    for (half, full) in [(a, full_a), (b, full_b)] {
        let (low, high) = half.compress(full).split();
        low.narrow(high).store_slice(&mut words[*top..*top + 8]);
        *top += full.to_bitmask().count_ones() as usize;
    }
    full.select(states >> 16, states)
}
