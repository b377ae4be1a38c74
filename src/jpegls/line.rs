//! One line through the stages: gradients, median prediction, bias, Golomb code, or else a run.

use super::context::{Contexts, apply_sign};
use super::gradient::{Levels, Quantizer, predict_line};
use super::limited::LimitedRice;
use super::parameters::Parameters;
use super::run::{Interruption, RunLengths};
use crate::golomb::{BitReader, BitWriter, unzigzag, zigzag};
use crate::med::med;

/// A loop over at most four components, written out: the compiler finds its body too long to unroll.
macro_rules! unrolled {
    ($index:ident < $count:ident, $body:block) => {
        unrolled!($index < $count, $body, 0 1 2 3)
    };
    ($index:ident < $count:ident, $body:block, $($value:literal)*) => {
        $(if let Some($index) = (0..$count).nth($value) $body)*
    };
}

/// The last two lines of the components that are coded sample by sample together.
pub struct Lines {
    pub components: usize,
    above: Vec<u16>,
    current: Vec<u16>,
    runs: RunLengths,
}

impl Lines {
    /// Zeros above the first line, with a pixel of padding at each end.
    pub fn new(width: usize, components: usize) -> Self {
        let line = vec![0; (width + 2) * components];
        Self { components, above: line.clone(), current: line, runs: RunLengths::default() }
    }

    /// Moves down a line. West of the first pixel is its north, and so is north-east of the last.
    pub fn advance(&mut self) {
        std::mem::swap(&mut self.above, &mut self.current);
        let (pixel, end) = (self.components, self.above.len() - self.components);
        self.above.copy_within(end - pixel..end, end);
        self.current[..pixel].copy_from_slice(&self.above[pixel..2 * pixel]);
    }

    /// The current line, without its padding.
    pub fn samples(&mut self) -> &mut [u16] {
        let end = self.current.len() - self.components;
        &mut self.current[self.components..end]
    }
}

/// The adaptive state that the components of a scan share, and room to work on a line.
pub struct Model {
    parameters: Parameters,
    contexts: Contexts,
    interruptions: [Interruption; 2],
    gradients: Vec<i16>,
    predictions: Vec<u16>,
}

impl Model {
    pub fn new(parameters: Parameters) -> Self {
        let (contexts, interruptions) = (Contexts::new(&parameters), Interruption::both(&parameters));
        Self { parameters, contexts, interruptions, gradients: Vec::new(), predictions: Vec::new() }
    }

    /// Encodes the current line, losslessly. A pixel has `C` components.
    #[inline(always)]
    pub fn encode<const C: usize, const PLAIN: bool>(&mut self, lines: &mut Lines, writer: &mut BitWriter) {
        let parameters = &{ self.parameters };
        let width = lines.current.len() / C - 2;
        self.gradients.resize(width * C, 0);
        self.predictions.resize(width * C, 0);
        let quantizer = Quantizer::new(parameters);
        quantizer.upper_gradients(&lines.above, C, &mut self.gradients);
        quantizer.add_west_gradient(&lines.above, &lines.current, &mut self.gradients);
        predict_line(&lines.above, &lines.current, C, &mut self.predictions);

        let gradients = &self.gradients.as_chunks::<C>().0[..width];
        let predictions = &self.predictions.as_chunks::<C>().0[..width];
        let north = &lines.above.as_chunks::<C>().0[1..][..width];
        let padded = lines.current.as_chunks::<C>().0;
        let pixels = &padded[1..][..width];
        let regular = LimitedRice::new(parameters, 0);
        let mut x = 0;
        while x < width {
            if gradients[x] != [0; C] {
                unrolled!(c < C, {
                    let (context, sign) = self.contexts.select(gradients[x][c].into());
                    let prediction = context.correct(predictions[x][c].into(), sign, parameters);
                    let error =
                        parameters.reduce::<PLAIN>(apply_sign(i32::from(pixels[x][c]) - prediction, sign));
                    let k = context.k();
                    let mapped = zigzag(error) ^ context.swap::<PLAIN>(k, parameters);
                    context.update::<PLAIN>(error, parameters);
                    regular.write(writer, mapped, k);
                });
            } else {
                let west = padded[x];
                let run = pixels[x..].iter().take_while(|&&pixel| pixel == west).count();
                lines.runs.write(writer, run, width - x);
                x += run;
                if x >= width {
                    break;
                }
                let code = lines.runs.interrupt(parameters);
                for c in 0..C {
                    let (context, prediction, sign) =
                        Interruption::select(&mut self.interruptions, west[c], north[x][c], C, 0);
                    let error =
                        parameters.reduce::<PLAIN>(apply_sign(i32::from(pixels[x][c]) - prediction, sign));
                    context.write(writer, code, error, parameters.reset);
                }
            }
            x += 1;
        }
    }

    /// Decodes the current line.
    #[inline(always)]
    pub fn decode<const C: usize, const PLAIN: bool>(
        &mut self,
        lines: &mut Lines,
        levels: &Levels,
        stream: &mut BitReader,
    ) {
        // Local copies stay in registers.
        let (parameters, mut reader) = (&{ self.parameters }, stream.clone());
        let width = lines.current.len() / C - 2;
        self.gradients.resize(width * C, 0);
        Quantizer::new(parameters).upper_gradients(&lines.above, C, &mut self.gradients);

        let upper_gradients = &self.gradients.as_chunks::<C>().0[..width];
        let above = lines.above.as_chunks::<C>().0;
        let (north_west, north) = (&above[..width], &above[1..][..width]);
        let padded = lines.current.as_chunks_mut::<C>().0;
        let mut west = padded[0];
        let pixels = &mut padded[1..][..width];
        let regular = LimitedRice::new(parameters, 0);
        let mut x = 0;
        while x < width {
            reader.refill();
            let mut gradients = [0; C];
            for c in 0..C {
                gradients[c] = i32::from(upper_gradients[x][c]) + levels.level(north_west[x][c], west[c]);
            }
            if gradients.iter().fold(0, |any, gradient| any | gradient) != 0 {
                unrolled!(c < C, {
                    let (context, sign) = self.contexts.select(gradients[c]);
                    let median = med(west[c].into(), north[x][c].into(), north_west[x][c].into());
                    let prediction = context.correct(median, sign, parameters);
                    let k = context.k();
                    let error = unzigzag(regular.read(&mut reader, k) ^ context.swap::<PLAIN>(k, parameters));
                    west[c] = parameters.reconstruct::<PLAIN>(prediction, apply_sign(error, sign));
                    context.update::<PLAIN>(error, parameters);
                });
            } else {
                let run = lines.runs.read(&mut reader, width - x);
                pixels[x..][..run].fill(west);
                x += run;
                if x >= width {
                    break;
                }
                let code = lines.runs.interrupt(parameters);
                for c in 0..C {
                    let near = parameters.tolerance::<PLAIN>();
                    let (context, prediction, sign) =
                        Interruption::select(&mut self.interruptions, west[c], north[x][c], C, near);
                    let error = context.read(&mut reader, code, parameters.reset);
                    west[c] = parameters.reconstruct::<PLAIN>(prediction, apply_sign(error, sign));
                }
            }
            pixels[x] = west;
            x += 1;
        }
        *stream = reader;
    }
}
