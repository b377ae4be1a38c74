//! The three local gradients, quantised to one number from −364 to 364 (T.87 A.3).
//!
//! Lines have a pixel of padding at each end. The loops over a line are left to the vectoriser.

use super::parameters::Parameters;
use crate::predict::med::med;

/// Quantises the difference of two samples to a level from −4 to 4.
#[derive(Clone, Copy)]
pub struct Quantizer {
    /// The least magnitude of each level above zero.
    steps: [u16; 4],
}

impl Quantizer {
    pub fn new(parameters: &Parameters) -> Self {
        let [t1, t2, t3] = parameters.thresholds;
        Self { steps: [parameters.near + 1, t1, t2, t3].map(|step| step as u16) }
    }

    #[inline(always)]
    fn level(self, to: u16, from: u16) -> i16 {
        let reaches = |step: usize| i16::from(to.abs_diff(from) >= self.steps[step]);
        let level = reaches(0) + reaches(1) + reaches(2) + reaches(3);
        if to < from { -level } else { level }
    }

    /// The level of each difference from −`max_value` to `max_value`.
    pub fn table(self, max_value: u16) -> Vec<i8> {
        let negative = (1..=max_value).rev().map(|from| self.level(0, from) as i8);
        negative.chain((0..=max_value).map(|to| self.level(to, 0) as i8)).collect()
    }

    /// The share of the two gradients that lie in the line above, which a decoder knows ahead.
    #[inline(always)]
    pub fn upper_gradients(self, above: &[u16], components: usize, gradients: &mut [i16]) {
        let neighbours = above.iter().zip(&above[components..]).zip(&above[2 * components..]);
        for (out, ((&nw, &n), &ne)) in gradients.iter_mut().zip(neighbours) {
            *out = 81 * self.level(ne, n) + 9 * self.level(n, nw);
        }
    }

    /// Adds the third gradient, which an encoder knows ahead too.
    #[inline(always)]
    pub fn add_west_gradient(self, above: &[u16], line: &[u16], gradients: &mut [i16]) {
        for (out, (&nw, &w)) in gradients.iter_mut().zip(above.iter().zip(line)) {
            *out += self.level(nw, w);
        }
    }
}

/// The median prediction of each sample of a known line.
#[inline(always)]
pub fn predict_line(above: &[u16], line: &[u16], components: usize, predictions: &mut [u16]) {
    let neighbours = line.iter().zip(&above[components..]).zip(above);
    for (out, ((&w, &n), &nw)) in predictions.iter_mut().zip(neighbours) {
        *out = med(w.into(), n.into(), nw.into()) as u16;
    }
}
