//! The three local gradients, quantised to one number from −364 to 364 (T.87 A.3).
//!
//! Lines have a pixel of padding at each end. The loops over a line are left to the vectoriser.

use super::parameters::Parameters;
use crate::med::med;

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

/// The level of each difference between two samples. Its size spares look-ups a bounds check.
pub struct Levels(Box<[i8; 1 << 17]>);

impl Levels {
    pub fn new(parameters: &Parameters) -> Self {
        let quantizer = Quantizer::new(parameters);
        let mut levels = Self(vec![0; 1 << 17].try_into().expect("the length is that of the array"));
        for step in 0..=parameters.max_value as u16 {
            levels.0[Self::index(step, 0)] = quantizer.level(step, 0) as i8;
            levels.0[Self::index(0, step)] = quantizer.level(0, step) as i8;
        }
        levels
    }

    #[inline(always)]
    fn index(to: u16, from: u16) -> usize {
        (1 << 16) + usize::from(to) - usize::from(from)
    }

    #[inline(always)]
    pub fn level(&self, to: u16, from: u16) -> i32 {
        self.0[Self::index(to, from)].into()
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
