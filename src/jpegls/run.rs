//! Run mode (T.87 A.7): the length of a run of equal pixels, and the pixel that interrupts it.

use super::context::{apply_sign, rice_parameter};
use super::limited::LimitedRice;
use super::parameters::Parameters;
use crate::golomb::{BitReader, BitWriter, unzigzag, zigzag};

/// J: at each run index, a one bit stands for 2 to this power of pixels.
const BLOCK_BITS: [u8; 32] =
    [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// The adaptive code for run lengths, whose blocks grow within a run and shrink at its interruption.
#[derive(Clone, Copy, Default)]
pub struct RunLengths {
    index: usize,
}

impl RunLengths {
    #[inline(always)]
    fn block_bits(self) -> u32 {
        BLOCK_BITS[self.index].into()
    }

    #[inline(always)]
    fn grow(&mut self) {
        self.index = (self.index + 1).min(BLOCK_BITS.len() - 1);
    }

    /// Writes a run that starts with `left` pixels to go in the line.
    #[inline(always)]
    pub fn write(&mut self, writer: &mut BitWriter, run: usize, left: usize) {
        let mut rest = run;
        while rest >> self.block_bits() != 0 {
            writer.write(1, 1);
            rest -= 1 << self.block_bits();
            self.grow();
        }
        if run < left {
            writer.write(rest as u32, self.block_bits() + 1);
        } else if rest > 0 {
            writer.write(1, 1);
        }
    }

    /// Reads a run of at most `left` pixels.
    #[inline(always)]
    pub fn read(&mut self, reader: &mut BitReader, left: usize) -> usize {
        let mut run = 0;
        while reader.read(1) == 1 {
            run += 1 << self.block_bits();
            if run <= left {
                self.grow();
            }
            if run >= left {
                return left;
            }
        }
        run += reader.read(self.block_bits()) as usize;
        if run >= left {
            reader.invalidate();
        }
        run.min(left)
    }

    /// Notes an interruption, and gives the code for its samples.
    #[inline(always)]
    pub fn interrupt(&mut self, parameters: &Parameters) -> LimitedRice {
        let code = LimitedRice::new(parameters, self.block_bits() + 1);
        self.index = self.index.saturating_sub(1);
        code
    }
}

/// The statistics of one of the two contexts for interrupting samples.
#[derive(Clone, Copy)]
pub struct Interruption {
    /// RItype: 1 where west and north agree, so that the error cannot be 0, and otherwise 0.
    agreeing: u32,
    magnitude: u32,
    count: u32,
    negatives: u32,
}

impl Interruption {
    pub fn both(parameters: &Parameters) -> [Self; 2] {
        [0, 1].map(|agreeing| Self {
            agreeing,
            magnitude: parameters.initial_magnitude(),
            count: 1,
            negatives: 0,
        })
    }

    /// The context, prediction and error sign for a sample among `components` interleaved ones.
    #[inline(always)]
    pub fn select(
        both: &mut [Self; 2],
        w: u16,
        n: u16,
        components: usize,
        near: i32,
    ) -> (&mut Self, i32, i32) {
        if components == 1 && i32::from(w.abs_diff(n)) <= near {
            (&mut both[1], w.into(), 0)
        } else {
            (&mut both[0], n.into(), -i32::from(w > n))
        }
    }

    /// The Rice parameter, and the sign that gives the likelier errors the shorter words.
    #[inline(always)]
    fn mapping(&self) -> (u32, i32) {
        let k = rice_parameter(self.magnitude + self.agreeing * (self.count >> 1), self.count);
        (k, -i32::from((k == 0) & (2 * self.negatives < self.count)))
    }

    #[inline(always)]
    pub fn write(&mut self, writer: &mut BitWriter, code: LimitedRice, error: i32, reset: i32) {
        let (k, sign) = self.mapping();
        let mapped = zigzag(apply_sign(error, sign)) - self.agreeing;
        code.write(writer, mapped, k);
        self.update(error, mapped, reset);
    }

    #[inline(always)]
    pub fn read(&mut self, reader: &mut BitReader, code: LimitedRice, reset: i32) -> i32 {
        let (k, sign) = self.mapping();
        let mapped = code.read(reader, k);
        let error = apply_sign(unzigzag(mapped + self.agreeing), sign);
        self.update(error, mapped, reset);
        error
    }

    #[inline(always)]
    fn update(&mut self, error: i32, mapped: u32, reset: i32) {
        self.negatives += u32::from(error < 0);
        self.magnitude += (mapped + 1 - self.agreeing) >> 1;
        let halve = u32::from(self.count == reset as u32);
        self.magnitude >>= halve;
        self.negatives >>= halve;
        self.count = (self.count >> halve) + 1;
    }
}
