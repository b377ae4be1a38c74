//! Collects a tile's residuals, fits tables to them, and codes them backwards.

use fearless_simd::{f32x16, i32x16, prelude::*, u16x16, u32x16};

use super::{ESCAPE, FREQUENCY_MASK, LAST_SET, LOW, OFFSET_MASK, SYMBOL_SHIFT, entry};
use crate::bits::BitWriter;
use crate::codec::entropy::scalars::put;
use crate::codec::entropy::tables::{Counts, ESCAPE_ORDER, PRECISION, Prior, SYMBOLS, Table};
use crate::codec::linear::context::{CONTEXTS, FIRST_SPLIT_CONTEXT, Ints, rice_parameter, rice_parameters};
use crate::codec::linear::tuning::Tuning;
use crate::simd::cpu::{Cpu, kernel};
use crate::simd::mask::set_bits;
use crate::simd::real::LANES;

/// The places of one set of tables.
const SET_PLACES: usize = (CONTEXTS * SYMBOLS).next_power_of_two();
/// The places of all sets. They are exactly the `u16`s, so a look-up needs no check.
const PLACES: usize = (LAST_SET + 1) * SET_PLACES;

/// Steps coded between checks for room.
const BATCH: usize = 256;

/// Each lane's set, context and quotient, as a place in the tables.
type Places = [u16; LANES];

/// The residuals of a tile, in coding order.
pub struct Encoder {
    cpu: Cpu,
    planes: usize,
    places: Vec<Places>,
    /// The whole residuals of the steps where a place does not tell them.
    large: Vec<Ints>,
    /// How often each place occurs.
    counts: Vec<u32>,
    /// The steps that have been handed out for counting.
    counted: usize,
}

impl Encoder {
    /// For `rows` rows of `planes` planes of `steps` steps.
    pub fn new(cpu: Cpu, rows: usize, planes: usize, steps: usize) -> Self {
        let (counts, total) = (vec![0; PLACES], rows * planes * steps);
        Self {
            cpu,
            planes,
            places: Vec::with_capacity(total),
            large: Vec::with_capacity(total / 2),
            counts,
            counted: 0,
        }
    }

    /// Takes the next row, of plane number `p`: each step's contexts and residuals.
    pub fn push(&mut self, p: usize, row: &[[Ints; 2]]) {
        let (set, out, large) = ((p.min(LAST_SET) * SET_PLACES) as u16, &mut self.places, &mut self.large);
        kernel!(self.cpu, simd => for &[contexts, residuals] in row {
            let (contexts, whole) = (i32x16::load_array(simd, contexts), i32x16::load_array(simd, residuals));
            let (low, high) = (contexts << SYMBOLS.ilog2() | whole.min(SYMBOLS as i32 - 1)).cast_unsigned().split();
            let mut places = low.relaxed_narrow(high);
            if any_large(places) {
                let quotients = (whole >> rice_parameters(contexts)).min(SYMBOLS as i32 - 1);
                let (low, high) = (contexts << SYMBOLS.ilog2() | quotients).cast_unsigned().split();
                places = low.relaxed_narrow(high);
                large.push(residuals);
            }
            out.push(*(places | set));
        }, for [contexts, residuals] in row {
            let quotient = |i: usize| (residuals[i] >> rice_parameter(contexts[i])).min(SYMBOLS as i32 - 1);
            let places: Places = std::array::from_fn(|i| (contexts[i] * SYMBOLS as i32 + quotient(i)) as u16 | set);
            out.push(places);
            if places.iter().any(|&place| is_large(place)) {
                large.push(*residuals);
            }
        });
    }

    /// Hands out the counting of the steps pushed since the last call. Done a step at a time beside the
    /// model, it runs on integer units that the model leaves idle.
    pub fn backlog(&mut self) -> Backlog<'_> {
        let start = std::mem::replace(&mut self.counted, self.places.len());
        let counts = self.counts.first_chunk_mut().expect("there is a count for every place");
        Backlog { steps: self.places[start..].iter(), counts }
    }

    /// Writes the tables and escapes to `side`, and returns the words, little-endian. The first `live` lanes are in use.
    pub fn finish(mut self, tuning: &Tuning, live: usize, side: &mut BitWriter) -> Vec<u16> {
        drop(self.backlog());
        for (set, counts) in self.counts.chunks_exact_mut(SET_PLACES).take(self.planes).enumerate() {
            tabulate(counts.as_chunks_mut().0, tuning[set.min(2)].prior, side);
        }
        let mut stack = Stack {
            states: [LOW; LANES],
            words: Vec::with_capacity(self.places.len() * LANES / 4),
            top: 0,
            large: self.large,
            escapes: Vec::new(),
        };
        let entries = &self.counts[..];
        for row in self.places.chunks(BATCH).rev() {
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
        stack.words.iter_mut().for_each(|word| *word = word.to_le());
        stack.words
    }
}

/// Steps that are still to be counted. What is left is counted on drop.
pub struct Backlog<'a> {
    steps: std::slice::Iter<'a, Places>,
    counts: &'a mut [u32; PLACES],
}

impl Backlog<'_> {
    /// Counts one step, if any is left.
    #[inline(always)]
    pub fn work(&mut self) {
        if let Some(step) = self.steps.next() {
            let counts = &mut *self.counts;
            for &place in step {
                counts[usize::from(place)] += 1;
            }
        }
    }
}

impl Drop for Backlog<'_> {
    fn drop(&mut self) {
        (0..self.steps.len()).for_each(|_| self.work());
    }
}

/// Whether a place has a remainder, or stands for several quotients.
fn is_large(place: u16) -> bool {
    usize::from(place) % SET_PLACES >= FIRST_SPLIT_CONTEXT * SYMBOLS
        || usize::from(place) % SYMBOLS == SYMBOLS - 1
}

#[inline(always)]
fn any_large<S: Simd>(places: u16x16<S>) -> bool {
    let last = SYMBOLS as u16 - 1;
    ((places & (SET_PLACES as u16 - 1)).simd_ge((FIRST_SPLIT_CONTEXT * SYMBOLS) as u16)
        | (places & last).simd_eq(last))
    .any_true()
}

/// Writes a table for each context from the first to the last in use, and replaces counts by entries.
fn tabulate(contexts: &mut [Counts], prior: [f32; 3], side: &mut BitWriter) {
    let used = |&context: &usize| contexts[context] != [0; SYMBOLS];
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
    /// The words up to `top`, then room for a batch.
    words: Vec<u16>,
    top: usize,
    large: Vec<Ints>,
    /// What each escaped quotient exceeds its symbol by, the last first.
    escapes: Vec<u32>,
}

impl Stack {
    fn row_scalar(&mut self, entries: &[u32], row: &[Places]) {
        for places in row.iter().rev() {
            let large = places.iter().any(|&place| is_large(place)).then(|| self.large.pop()).flatten();
            let split: [_; LANES] = std::array::from_fn(|lane| {
                let place = usize::from(places[lane]);
                (
                    place,
                    large.map_or((place % SYMBOLS) as i32, |large| large[lane]),
                    rice_parameter((place % SET_PLACES / SYMBOLS) as i32),
                )
            });
            for (lane, (_, residual, k)) in split.into_iter().enumerate() {
                self.make_room(lane, 1 << (32 - k));
                self.states[lane] = self.states[lane] << k | (residual & ((1 << k) - 1)) as u32;
            }
            let found = split.map(|(place, ..)| entries[place]);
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
    fn row_vector<S: Simd>(&mut self, simd: S, entries: &[u32], row: &[Places]) {
        let (mut states, mut top, words) =
            (u32x16::load_array(simd, self.states), self.top, &mut self.words[..]);
        let entries = &entries[..PLACES];
        for places in row.iter().rev() {
            let entry = u32x16::from_fn(simd, |lane| entries[usize::from(places[lane])]);
            let places = u16x16::load_array_ref(simd, places);
            let (low, high) = places.widen();
            let wide = low.combine(high).cast_signed() & (SET_PLACES as i32 - 1);
            let mut quotients = wide & (SYMBOLS as i32 - 1);
            if any_large(places)
                && let Some(residuals) = self.large.pop()
            {
                let (residuals, k) =
                    (i32x16::load_array(simd, residuals), rice_parameters(wide >> SYMBOLS.ilog2()));
                quotients = residuals >> k;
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
        let (low, high) = (half & 0xffff).compress(full).split();
        low.relaxed_narrow(high).store_slice(&mut words[*top..*top + 8]);
        *top += full.to_bitmask().count_ones() as usize;
    }
    full.select(states >> 16, states)
}
