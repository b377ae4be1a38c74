//! The run mode: the residuals of flat contexts, as runs of zeros and the values that end them.

use fearless_simd::{prelude::*, u8x32};

use super::remainders::Sink;
use super::unary::{self, Ahead, UnaryReader, UnaryWriter};
use crate::bits::{BitReader, BitWriter};
use crate::codec::entropy::scalars::{get, length, put};
use crate::simd::cpu::{Cpu, kernel};
use crate::simd::mask::set_bits;
use crate::simd::word::LANES;

/// A running mean of run lengths, which sets the order of the next one's code.
#[derive(Clone, Copy, Default)]
struct MeanRun(u32);

impl MeanRun {
    /// Longer runs count as this, so that one blank area does not make the next short runs dear.
    const CAP: u32 = 255;

    #[inline(always)]
    fn order(self) -> u32 {
        (self.0 / 8 + 1).ilog2()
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

/// Writes flat residuals.
#[derive(Default)]
pub struct RunWriter {
    lengths: BitWriter,
    values: UnaryWriter,
    mean: MeanRun,
    run: u32,
    nonzero: Vec<u8>,
}

impl RunWriter {
    /// Appends the first `count` of `residuals`, which has a vector to spare after them.
    pub fn write(&mut self, cpu: Cpu, residuals: &[u8], count: usize) {
        self.nonzero.clear();
        kernel!(cpu, simd => self.end_runs(residuals, count, #[inline(always)] |step| {
            !u8x32::from_slice(simd, step).simd_eq(0).to_bitmask()
        }), self.end_runs(residuals, count, |step| step.iter().rev().fold(0, |mask, &z| mask << 1 | u64::from(z != 0))));
        self.values.write(cpu, &self.nonzero);
    }

    /// Writes the run before each residual that `nonzero` finds in a vector's worth.
    #[inline(always)]
    fn end_runs(&mut self, residuals: &[u8], count: usize, nonzero: impl Fn(&[u8]) -> u64) {
        let (mut mean, mut run_start) = (self.mean, 0u32.wrapping_sub(self.run));
        for start in (0..count).step_by(LANES) {
            let step = &residuals[start..start + LANES];
            for lane in set_bits(nonzero(step) & ((1 << (count - start).min(LANES)) - 1)) {
                let run = ((start + lane) as u32).wrapping_sub(run_start);
                put(&mut self.lengths, run, mean.order());
                mean.update(run);
                self.nonzero.push(step[lane % LANES] - 1);
                run_start = (start + lane) as u32 + 1;
            }
        }
        (self.mean, self.run) = (mean, (count as u32).wrapping_sub(run_start));
    }

    /// The run lengths, then the values' codes and escapes. The last run is implied.
    pub fn finish(self) -> (Vec<u8>, (Sink, Vec<u8>)) {
        (self.lengths.finish(), self.values.finish())
    }
}

/// Reads flat residuals.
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
        let mut carried = self.run.take();
        for &value in values.buffer.get(values.next..values.end).unwrap_or_default() {
            at = at.saturating_add(match carried.take() {
                Some(run) => run,
                None => {
                    let run = get(&mut self.lengths, mean.order());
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
            values.next += 1;
        }
        (self.mean, self.ahead.end) = (mean, wanted);
    }

    /// Whether exactly the stream's values were used.
    pub fn finished(self) -> bool {
        let unused = &self.ahead.buffer[self.ahead.next..self.ahead.end];
        unused.iter().all(|&z| z == 0) && self.values.finished() && self.lengths.finish().is_ok()
    }
}
