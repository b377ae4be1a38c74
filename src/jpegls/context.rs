//! What a gradient context learns: its Rice parameter and its bias (T.87 A.4 to A.6).

use super::parameters::Parameters;

/// The least `k` with `count << k >= magnitude`.
#[inline(always)]
pub fn rice_parameter(magnitude: u32, count: u32) -> u32 {
    let k = count.leading_zeros() - (magnitude | count).leading_zeros();
    k + u32::from(count << k < magnitude)
}

/// Negates `value` if `sign` is −1, and leaves it if `sign` is 0.
#[inline(always)]
pub fn apply_sign(value: i32, sign: i32) -> i32 {
    (value ^ sign) - sign
}

/// The statistics of one context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(16))]
pub struct Context {
    /// A: the sum of error magnitudes. At most 65,535 errors of at most 2¹⁵ are in it.
    magnitude: u32,
    /// B: the sum of errors that `correction` does not account for, from 1 − `count` to 0.
    bias: i32,
    /// C: what is added to the prediction, from −128 to 127.
    correction: i16,
    /// The Rice parameter, worked out when the sums change so that a decoder need not wait for it.
    k: u16,
    /// N: how many errors the sums hold.
    count: i32,
}

impl Context {
    /// The Rice parameter.
    #[inline(always)]
    pub fn k(&self) -> u32 {
        self.k.into()
    }

    /// The prediction with this context's bias cancelled.
    #[inline(always)]
    pub fn correct(&self, prediction: i32, sign: i32, parameters: &Parameters) -> i32 {
        let corrected = prediction + apply_sign(self.correction.into(), sign);
        if corrected as u32 > parameters.max_value as u32 {
            rarely();
            return if corrected < 0 { 0 } else { parameters.max_value };
        }
        corrected
    }

    /// 1 where −1 is a likelier error than 0, so that zigzag codes swap in pairs, and otherwise 0.
    #[inline(always)]
    pub fn swap<const PLAIN: bool>(&self, k: u32, parameters: &Parameters) -> u32 {
        let leans_negative = (2 * self.bias + self.count - 1) as u32 >> 31;
        if parameters.tolerance::<PLAIN>() == 0 { leans_negative >> k } else { 0 }
    }

    /// Learns from one error.
    #[inline(always)]
    pub fn update<const PLAIN: bool>(&mut self, error: i32, parameters: &Parameters) {
        let mut magnitude = self.magnitude + error.unsigned_abs();
        let mut bias = self.bias + error * parameters.step::<PLAIN>();
        let mut count = self.count;
        if count == parameters.reset {
            rarely();
            (magnitude, bias, count) = (magnitude >> 1, bias >> 1, count >> 1);
        }
        let within_bounds = bias.wrapping_neg() as u32 <= count as u32;
        count += 1;
        if !within_bounds {
            let direction = bias >> 31 | 1;
            bias = (bias - direction * count).min(0).max(1 - count);
            self.correction = (self.correction + direction as i16).clamp(-128, 127);
        }
        (self.magnitude, self.bias, self.count) = (magnitude, bias, count);
        self.k = rice_parameter(magnitude, count as u32) as u16;
    }
}

/// Marks the path that calls it as seldom taken.
#[cold]
#[inline(always)]
pub fn rarely() {}

/// The 365 contexts, padded to a power of two so that a mask stands in for a bounds check.
pub struct Contexts([Context; 512]);

impl Contexts {
    pub fn new(parameters: &Parameters) -> Self {
        let magnitude = parameters.initial_magnitude();
        let k = rice_parameter(magnitude, 1) as u16;
        Self([Context { magnitude, bias: 0, correction: 0, k, count: 1 }; 512])
    }

    /// The context of a gradient number from −364 to 364, and the number's sign as 0 or −1.
    #[inline(always)]
    pub fn select(&mut self, gradients: i32) -> (&mut Context, i32) {
        let sign = gradients >> 31;
        (&mut self.0[apply_sign(gradients, sign) as usize % 512], sign)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::jpegls::Preset;

    #[test]
    fn learning_equals_the_standards_formulas() {
        let parameters = Parameters::new(12, Preset::default(), 0).unwrap();
        let mut contexts = Contexts::new(&parameters);
        let context = contexts.select(1).0;
        let (mut a, mut b, mut c, mut n) = (64, 0, 0, 1);
        let mut rng = fastrand::Rng::with_seed(3);
        for errors in [-2..3, 0..900, -900..1, -40..40, 0..1] {
            for _ in 0..2000 {
                let error = rng.i32(errors.clone());
                context.update::<true>(error, &parameters);
                (a, b) = (a + error.unsigned_abs(), b + error);
                if n == 64 {
                    (a, b, n) = (a / 2, if b >= 0 { b / 2 } else { -((1 - b) / 2) }, n / 2);
                }
                n += 1;
                if b <= -n {
                    (b, c) = ((b + n).max(1 - n), (c - 1).max(-128));
                } else if b > 0 {
                    (b, c) = ((b - n).min(0), (c + 1).min(127));
                }
                let k = (0..).find(|k| (n as u32) << k >= a).unwrap();
                assert_eq!(*context, Context { magnitude: a, bias: b, correction: c, k, count: n });
            }
        }
    }
}
