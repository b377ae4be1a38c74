//! The `fast` level's Golomb split: each residual to a unary quotient and a remainder, or to a run.

use fearless_simd::{prelude::*, u8x32};

use super::fields::{GROUPS, Packed, Sink, Source, shift_left, shift_right};
use super::runs::{RunReader, RunWriter};
use super::unary::{UnaryReader, UnaryWriter};
use crate::context::activity::{Activity, table};
use crate::context::rice_map::{RUN, RiceMap};
use crate::cpu::{Cpu, kernel};
use crate::transform::word::{LANES, Octets};

/// Streams of a tile: remainders, quotients with their escapes, and the run mode's three.
pub const STREAMS: usize = GROUPS + 2 + 3;

/// Writes residuals.
pub struct RiceWriter {
    cpu: Cpu,
    remainders: [Sink; GROUPS],
    quotients: UnaryWriter,
    runs: RunWriter,
    /// One row's share of each, before it is written.
    packed: Vec<Packed>,
    busy: Vec<u8>,
    flat: Vec<u8>,
}

impl RiceWriter {
    /// For rows of `steps` steps.
    pub fn new(cpu: Cpu, steps: usize) -> Self {
        let row = vec![0; (steps + 1) * LANES];
        let (remainders, quotients, runs) = Default::default();
        Self {
            cpu,
            remainders,
            quotients,
            runs,
            packed: vec![Packed::default(); steps],
            busy: row.clone(),
            flat: row,
        }
    }

    /// Writes the live lanes of a row, each with its context's parameter.
    pub fn write(&mut self, map: RiceMap, contexts: &[Octets], residuals: &[Octets], live: &[Octets]) {
        let (busy, flat, mut busy_count, mut flat_count) = (&mut self.busy[..], &mut self.flat[..], 0, 0);
        let steps = contexts.iter().zip(residuals).zip(live);
        kernel!(self.cpu, simd => {
            for (((&contexts, &z), &live), packed) in steps.zip(&mut self.packed) {
                let z = u8x32::load_array(simd, z);
                let lanes = Lanes::new(map, contexts.simd_into(simd), live.simd_into(simd));
                *packed = Packed::new(z, lanes.k);
                let q = shift_right(z, lanes.k);
                if lanes.busy.simd_eq(0xff).all_true() {
                    q.store_slice(&mut busy[busy_count..busy_count + LANES]);
                    busy_count += LANES;
                } else {
                    busy_count += compress(q, lanes.busy, &mut busy[busy_count..]);
                    flat_count += compress(z, lanes.flat, &mut flat[flat_count..]);
                }
            }
            Packed::write(&self.packed, &mut self.remainders);
        }, {
            for (((contexts, &z), live), packed) in steps.zip(&mut self.packed) {
                let mut lengths = [0; LANES];
                for lane in (0..LANES).filter(|&lane| live[lane] != 0) {
                    match map.0[usize::from(contexts[lane])] {
                        RUN => (flat[flat_count], flat_count) = (z[lane], flat_count + 1),
                        k => (busy[busy_count], busy_count, lengths[lane]) = (z[lane] >> k, busy_count + 1, k),
                    }
                }
                *packed = Packed::scalar(z, lengths);
            }
            Packed::write(&self.packed, &mut self.remainders);
        });
        self.quotients.write(self.cpu, &self.busy[..busy_count]);
        self.runs.write(self.cpu, &self.flat, flat_count);
    }

    /// Writes the low `bits` of each live lane as they are.
    pub fn write_plain(&mut self, bits: u8, values: &[Octets], live: &[Octets]) {
        let steps = values.iter().zip(live);
        kernel!(self.cpu, simd => {
            for ((&values, &live), packed) in steps.zip(&mut self.packed) {
                *packed = Packed::new(values.simd_into(simd), u8x32::load_array(simd, live) & bits);
            }
            Packed::write(&self.packed, &mut self.remainders);
        }, {
            steps.zip(&mut self.packed).for_each(|((&values, live), packed)| *packed = Packed::scalar(values, live.map(|live| live & bits)));
            Packed::write(&self.packed, &mut self.remainders);
        });
    }

    /// Hands over the streams.
    pub fn finish(self, take: impl FnOnce([&[u8]; STREAMS])) {
        let [a, b, c, d] = self.remainders.each_ref().map(Sink::bytes);
        let ([codes, escapes], [lengths, run_codes, run_escapes]) =
            (self.quotients.finish(), self.runs.finish());
        take([a, b, c, d, &codes, &escapes, &lengths, &run_codes, &run_escapes]);
    }
}

/// Reads residuals.
pub struct RiceReader<'a> {
    cpu: Cpu,
    remainders: Source<'a>,
    quotients: UnaryReader<'a>,
    runs: RunReader<'a>,
}

impl<'a> RiceReader<'a> {
    /// Reads `streams`, which lie one after another at the start of `body`.
    pub fn new(cpu: Cpu, body: &'a [u8], streams: [&'a [u8]; STREAMS]) -> Self {
        let [a, b, c, d, codes, escapes, lengths, run_codes, run_escapes] = streams;
        Self {
            cpu,
            remainders: Source::new(body, [a, b, c, d].map(<[u8]>::len)),
            quotients: UnaryReader::new([codes, escapes]),
            runs: RunReader::new([lengths, run_codes, run_escapes]),
        }
    }

    /// Reads a row. Each step's contexts need the step before, so this walks `activity` as it goes.
    pub fn read(
        &mut self,
        map: RiceMap,
        activity: &mut Activity,
        first: bool,
        earlier: &mut [Octets],
        live: &[Octets],
        out: &mut [Octets],
    ) {
        self.quotients.fill(self.cpu, out.len() * LANES);
        self.runs.fill(self.cpu, out.len() * LANES);
        let (busy, flat) = (&self.quotients.ahead.buffer[..], &self.runs.ahead.buffer[..]);
        let start = (self.quotients.ahead.next, self.runs.ahead.next, self.remainders);
        (self.quotients.ahead.next, self.runs.ahead.next, self.remainders) = kernel!(self.cpu, simd => {
            let (mut next_busy, mut next_flat, mut remainders) = start;
            activity.walk(simd, first, earlier, #[inline(always)] |x, contexts| {
                let lanes = Lanes::new(map, contexts, live[x].simd_into(simd));
                let q = if lanes.busy.simd_eq(0xff).all_true() {
                    next_busy += LANES;
                    u8x32::from_slice(simd, &busy[next_busy - LANES..next_busy])
                } else {
                    expand(busy, &mut next_busy, lanes.busy) | expand(flat, &mut next_flat, lanes.flat)
                };
                let z = shift_left(q, lanes.k) | remainders.read(lanes.k);
                out[x] = *z;
                z
            });
            (next_busy, next_flat, remainders)
        }, {
            let (mut next_busy, mut next_flat, mut remainders) = start;
            activity.walk_scalar(first, earlier, |x, contexts| {
                let (mut z, mut lengths) = ([0; LANES], [0; LANES]);
                for lane in (0..LANES).filter(|&lane| live[x][lane] != 0) {
                    match map.0[usize::from(contexts[lane])] {
                        RUN => (z[lane], next_flat) = (flat[next_flat], next_flat + 1),
                        k => (z[lane], next_busy, lengths[lane]) = (busy[next_busy] << k, next_busy + 1, k),
                    }
                }
                let low = remainders.read_scalar(lengths);
                out[x] = std::array::from_fn(|lane| z[lane] | low[lane]);
                out[x]
            });
            (next_busy, next_flat, remainders)
        });
    }

    /// Reads what [`RiceWriter::write_plain`] wrote.
    pub fn read_plain(&mut self, bits: u8, live: &[Octets], out: &mut [Octets]) {
        let (steps, mut remainders) = (out.iter_mut().zip(live), self.remainders);
        self.remainders = kernel!(self.cpu, simd => {
            for (out, &live) in steps {
                *out = *remainders.read(u8x32::load_array(simd, live) & bits);
            }
            remainders
        }, {
            steps.for_each(|(out, live)| *out = remainders.read_scalar(live.map(|live| live & bits)));
            remainders
        });
    }

    /// Whether every stream was read exactly to its end.
    pub fn finished(self) -> bool {
        self.remainders.finished() && self.quotients.finished() && self.runs.finished()
    }
}

/// How each lane of a step is coded. `busy` and `flat` are masks; idle lanes are in neither.
struct Lanes<S: Simd> {
    k: u8x32<S>,
    busy: u8x32<S>,
    flat: u8x32<S>,
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    fn new(map: RiceMap, contexts: u8x32<S>, live: u8x32<S>) -> Self {
        let k = table(live.simd, map.0).swizzle_dyn_within_blocks(contexts);
        let run: u8x32<S> = k.simd_eq(RUN).to_vector().bitcast();
        Self { k: k & live & !run, busy: live & !run, flat: live & run }
    }
}

/// Stores the lanes under `mask` side by side, and counts them.
#[inline(always)]
fn compress<S: Simd>(values: u8x32<S>, mask: u8x32<S>, out: &mut [u8]) -> usize {
    let mask = mask.simd_eq(0xff);
    values.compress(mask).store_slice(&mut out[..LANES]);
    mask.to_bitmask().count_ones() as usize
}

/// Deals the next values to the lanes under `mask`.
#[inline(always)]
fn expand<S: Simd>(values: &[u8], next: &mut usize, mask: u8x32<S>) -> u8x32<S> {
    let (values, mask) = (u8x32::from_slice(mask.simd, &values[*next..*next + LANES]), mask.simd_eq(0xff));
    *next += mask.to_bitmask().count_ones() as usize;
    values.expand(mask)
}
