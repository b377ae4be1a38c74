//! The run mode: the residuals of flat contexts, as runs of zeros and the values that end them.

use fearless_simd::{prelude::*, u8x64};

use super::remainders::Sink;
use super::unary::{self, Ahead, UnaryReader, UnaryWriter};
use crate::bits::{BitReader, BitWriter};
use crate::codec::entropy::scalars::{get, length};
use crate::simd::cpu::{Cpu, kernel};
use crate::simd::word::LANES;

/// Residuals that are searched at once.
pub const SPAN: usize = 64;

/// A running mean of run lengths, which sets the order of the next one's code.
#[derive(Clone, Copy, Default)]
struct MeanRun(u32);

impl MeanRun {
    /// Longer runs count as this, so that one blank area does not make the next short runs dear.
    const CAP: u32 = 255;

    #[inline(always)]
    fn order(self) -> u32 {
        // The logarithm of `self.0 / 8 + 1`, in a form that compiles to the quick instruction.
        28 - (self.0 + 8).leading_zeros()
    }

    #[inline(always)]
    fn update(&mut self, run: u32) {
        self.0 = self.0 - self.0 / 4 + run.min(Self::CAP);
    }
}

/// Tells what flat residuals take. The value that ends a run pays for it.
#[derive(Default)]
pub struct RunCosts {
    mean: MeanRun,
    run: u32,
}

impl RunCosts {
    /// The bits of the next residual.
    pub fn bits(&mut self, residual: u8) -> u32 {
        let Some(value) = residual.checked_sub(1) else {
            self.run += 1;
            return 0;
        };
        let bits = length(self.run, self.mean.order()) + unary::bits(value);
        self.mean.update(std::mem::take(&mut self.run));
        bits
    }
}

/// Codes the residuals of flat areas as runs of zeros, where a Rice code would take a bit for each.
#[derive(Default)]
pub struct RunWriter {
    lengths: BitWriter,
    values: UnaryWriter,
    mean: MeanRun,
    run: u32,
    /// Room for the places of one call's nonzero residuals, and for their values.
    places: Vec<u32>,
    nonzero: Vec<u8>,
}

impl RunWriter {
    /// Appends the first `count` of `residuals`, which has [`SPAN`] to spare after them.
    pub fn write(&mut self, cpu: Cpu, residuals: &[u8], count: usize) {
        let found = kernel!(cpu, simd => self.end_runs(residuals, count, #[inline(always)] |span| {
            !u8x64::from_slice(simd, span).simd_eq(0).to_bitmask()
        }), self.end_runs(residuals, count, |span| span.iter().rev().fold(0, |mask, &z| mask << 1 | u64::from(z != 0))));
        self.values.write(cpu, &self.nonzero[..found]);
    }

    /// Writes the run before each residual that `nonzero` finds in a span, and counts them.
    #[inline(always)]
    fn end_runs(&mut self, residuals: &[u8], count: usize, nonzero: impl Fn(&[u8]) -> u64) -> usize {
        self.places.resize(self.places.len().max(count + SPAN), 0);
        self.nonzero.resize(self.places.len(), 0);
        let (places, mut found) = (&mut self.places[..], 0);
        for start in (0..count).step_by(SPAN) {
            let mut mask =
                nonzero(&residuals[start..start + SPAN]) & u64::MAX >> SPAN.saturating_sub(count - start);
            // Listing eight at a time, even past the last, spares most of the branches that could not be foreseen.
            let eights = places[found..][..SPAN].as_chunks_mut::<8>().0;
            found += mask.count_ones() as usize;
            for eight in eights {
                for place in eight {
                    *place = start as u32 + mask.trailing_zeros();
                    mask &= mask.wrapping_sub(1);
                }
                if mask == 0 {
                    break;
                }
            }
        }
        let (mut mean, mut run_start) = (self.mean, 0u32.wrapping_sub(self.run));
        for (value, &place) in self.nonzero.iter_mut().zip(&places[..found]) {
            *value = residuals[place as usize].wrapping_sub(1);
        }
        // A tile has at most 2²⁶ samples, so no code is too long.
        self.lengths.write_each(
            places[..found].iter(),
            #[inline(always)]
            |&place| {
                let (run, order) = (place.wrapping_sub(run_start), mean.order());
                let code = u64::from(run) + (1 << order);
                mean.update(run);
                run_start = place + 1;
                (code, 127 - 2 * code.leading_zeros() - order)
            },
        );
        (self.mean, self.run) = (mean, (count as u32).wrapping_sub(run_start));
        found
    }

    /// The run lengths, then the values' codes and escapes. The last run is implied.
    pub fn finish(self) -> (Vec<u8>, (Sink, Vec<u8>)) {
        (self.lengths.finish(), self.values.finish())
    }
}

/// Reads what a [`RunWriter`] wrote.
pub struct RunReader<'a> {
    lengths: BitReader<'a>,
    values: UnaryReader<'a>,
    mean: MeanRun,
    /// Zeros still to come before the next value, once its run has been read.
    run: Option<usize>,
    /// The decoded residuals.
    pub ahead: Ahead,
}

impl<'a> RunReader<'a> {
    /// Reads what [`RunWriter::finish`] gave.
    pub fn new([lengths, codes, escapes]: [&'a [u8]; 3]) -> Self {
        let (lengths, values) = (BitReader::new(lengths), UnaryReader::new([codes, escapes]));
        Self { lengths, values, mean: MeanRun::default(), run: None, ahead: Ahead::default() }
    }

    /// Decodes until `count` residuals are ahead. They and a vector more can be read.
    pub fn fill(&mut self, cpu: Cpu, count: usize) {
        if self.ahead.next + count <= self.ahead.end {
            return;
        }
        let wanted = 2 * count;
        self.ahead.rewind(wanted + LANES);
        self.values.fill(cpu, wanted);
        kernel!(cpu, _simd => self.expand(wanted), self.expand(wanted));
    }

    #[inline(always)]
    fn expand(&mut self, wanted: usize) {
        let out = &mut self.ahead.buffer[self.ahead.end..wanted];
        out.fill(0);
        let (values, mut mean, mut at) = (&mut self.values.ahead, self.mean, 0usize);
        let (mut carried, mut lengths, mut used) = (self.run.take(), self.lengths.clone(), 0);
        for &value in values.buffer.get(values.next..values.end).unwrap_or_default() {
            at = at.saturating_add(match carried.take() {
                Some(run) => run,
                None => {
                    lengths.refill();
                    let run = get(&mut lengths, mean.order());
                    mean.update(run);
                    run as usize
                }
            });
            let Some(slot) = out.get_mut(at) else {
                self.run = Some(at - out.len());
                break;
            };
            *slot = value.wrapping_add(1);
            at += 1;
            used += 1;
        }
        (self.lengths, values.next) = (lengths, values.next + used);
        (self.mean, self.ahead.end) = (mean, wanted);
    }

    /// Whether exactly the stream's values were used.
    pub fn finished(self) -> bool {
        let unused = &self.ahead.buffer[self.ahead.next..self.ahead.end];
        unused.iter().all(|&z| z == 0) && self.values.finished() && self.lengths.finish().is_ok()
    }
}
