//! The `fast` level's predictor: a row of one plane to zigzag residuals, and back.

use fearless_simd::prelude::*;

use crate::med::med;
use crate::simd::cpu::{Cpu, kernel};
use crate::simd::word::{LANES, Octets, Word};

/// How a sample is predicted from its west, north and north-west neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Predictor {
    /// LOCO-I's median edge detector.
    Med,
    /// Halfway between that and the mean of west and north, which damps sensor noise.
    Damped,
}

impl Predictor {
    /// Turns `row` into residuals. `above` holds the previous row and receives this one.
    pub fn forward<W: Word>(self, cpu: Cpu, above: &mut [[W; LANES]], row: &mut [[W; LANES]]) {
        kernel!(cpu, simd => self.vector::<W, _, false>(simd, above, row), self.scalar::<W, false>(above, row));
    }

    /// Turns `residuals` into a row, which replaces the previous one in `above`.
    pub fn inverse<W: Word>(self, cpu: Cpu, above: &mut [[W; LANES]], residuals: &mut [[W; LANES]]) {
        kernel!(cpu, simd => self.vector::<W, _, true>(simd, above, residuals), self.scalar::<W, true>(above, residuals));
    }

    fn scalar<W: Word, const INVERSE: bool>(self, above: &mut [[W; LANES]], row: &mut [[W; LANES]]) {
        for lane in 0..LANES {
            let mut w: u32 = above[0][lane].into();
            let mut nw = w;
            for (above, here) in above.iter_mut().zip(&mut *row) {
                let (n, given): (u32, u32) = (above[lane].into(), here[lane].into());
                let mut predicted = med(w as i32, n as i32, nw as i32) as u32;
                if self == Self::Damped {
                    predicted = (predicted + (w + n).div_ceil(2)) / 2;
                }
                if INVERSE {
                    w = W::wrap(predicted.wrapping_add((given >> 1) ^ (given & 1).wrapping_neg())).into();
                } else {
                    let residual = given.wrapping_sub(predicted);
                    here[lane] = W::wrap((residual << 1) ^ (residual >> W::SIGN_BIT & 1).wrapping_neg());
                    w = given;
                }
                (above[lane], nw) = (W::wrap(w), n);
            }
        }
    }

    #[inline(always)]
    fn vector<W: Word, S: Simd, const INVERSE: bool>(
        self,
        simd: S,
        above: &mut [[W; LANES]],
        row: &mut [[W; LANES]],
    ) {
        let zero = W::Vector::simd_from(simd, W::default());
        let mut w = W::Vector::load_array(simd, above[0]);
        let mut nw = w;
        for (above, here) in above.iter_mut().zip(row) {
            let (n, given) = (W::Vector::load_array(simd, *above), W::Vector::load_array(simd, *here));
            // Clamping the corner first keeps the gradient within the range, so nothing wraps.
            let mut predicted = w + n - nw.min(w.max(n)).max(w.min(n));
            if self == Self::Damped {
                predicted = !W::mean(!predicted, !W::mean(w, n));
            }
            if INVERSE {
                w = predicted + ((given >> 1) ^ (zero - (given & W::wrap(1))));
            } else {
                let residual = given - predicted;
                *here = ((residual + residual) ^ (zero - (residual >> W::SIGN_BIT))).to_array();
                w = given;
            }
            (*above, nw) = (w.to_array(), n);
        }
    }
}

/// The encoder's running comparison of the predictors on one plane.
#[derive(Default)]
pub struct Trial {
    costs: [u64; 2],
}

impl Trial {
    /// Whether to try at row `y`: at every eighth refit of the Rice parameters, and at the first.
    pub fn due(y: usize) -> bool {
        y < 8 || y % 128 / 16 == 3
    }

    /// Tries both predictors on a row, and returns the one that has done better lately.
    pub fn best<W: Word>(
        &mut self,
        cpu: Cpu,
        above: &[[W; LANES]],
        row: &[[W; LANES]],
        live: &[Octets],
    ) -> Predictor {
        for (cost, predictor) in self.costs.iter_mut().zip([Predictor::Med, Predictor::Damped]) {
            let mut residuals = row.to_vec();
            predictor.forward(cpu, &mut above.to_vec(), &mut residuals);
            // A float's bits are a piecewise-linear logarithm.
            let bits = |(&z, &live): (&W, &u8)| {
                u64::from((((z.into() as i32 + 2) as f32).to_bits() >> 19) * u32::from(live & 1))
            };
            let total = || residuals.as_flattened().iter().zip(live.as_flattened()).map(bits).sum::<u64>();
            *cost = *cost / 2 + kernel!(cpu, _simd => total(), total());
        }
        if self.costs[1] < self.costs[0] { Predictor::Damped } else { Predictor::Med }
    }
}
