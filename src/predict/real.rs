//! Sixteen floats, as a vector or as a plain array, with only operations that IEEE 754 rounds exactly.
//!
//! The linear model is written once against [`Real`], so no CPU can compute other bits.

use std::ops::{Add, Div, Mul, Sub};

use fearless_simd::{f32x16, prelude::*};

/// Strips that the `default` level codes at once.
pub const LANES: usize = 16;

/// A float of every lane, aligned so that no load straddles cache lines.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Floats(pub [f32; LANES]);

/// A float of every lane. No operand is ever NaN.
pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// Proof that the CPU has the instructions.
    type Token: Copy;
    /// The same value in every lane.
    fn all(token: Self::Token, value: f32) -> Self;
    /// From memory.
    fn load(token: Self::Token, floats: &Floats) -> Self;
    /// To memory.
    fn floats(self) -> Floats;
    /// `self * factor + addend`, rounded once.
    fn fused(self, factor: Self, addend: Self) -> Self;
    /// The absolute value.
    fn size(self) -> Self;
    /// The square root.
    fn root(self) -> Self;
    /// The lesser of two positive values.
    fn least(self, other: Self) -> Self;
    /// The greater of two values, of which one is positive.
    fn most(self, other: Self) -> Self;
}

impl<S: Simd> Real for f32x16<S> {
    type Token = S;
    #[inline(always)]
    fn all(simd: S, value: f32) -> Self {
        Self::splat(simd, value)
    }
    #[inline(always)]
    fn load(simd: S, floats: &Floats) -> Self {
        Self::load_array_ref(simd, &floats.0)
    }
    #[inline(always)]
    fn floats(self) -> Floats {
        Floats(*self)
    }
    #[inline(always)]
    fn fused(self, factor: Self, addend: Self) -> Self {
        self.mul_add_precise(factor, addend)
    }
    #[inline(always)]
    fn size(self) -> Self {
        self.abs()
    }
    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }
    #[inline(always)]
    fn least(self, other: Self) -> Self {
        self.min(other)
    }
    #[inline(always)]
    fn most(self, other: Self) -> Self {
        self.max(other)
    }
}

impl Floats {
    #[inline(never)]
    fn each(lane: impl FnMut(usize) -> f32) -> Self {
        Self(std::array::from_fn(lane))
    }
}

impl Real for Floats {
    type Token = ();
    fn all((): (), value: f32) -> Self {
        Self([value; LANES])
    }
    fn load((): (), floats: &Floats) -> Self {
        *floats
    }
    fn floats(self) -> Floats {
        self
    }
    fn fused(self, factor: Self, addend: Self) -> Self {
        Self::each(|i| self.0[i].mul_add(factor.0[i], addend.0[i]))
    }
    fn size(self) -> Self {
        Self::each(|i| self.0[i].abs())
    }
    fn root(self) -> Self {
        Self::each(|i| self.0[i].sqrt())
    }
    fn least(self, other: Self) -> Self {
        Self::each(|i| self.0[i].min(other.0[i]))
    }
    fn most(self, other: Self) -> Self {
        Self::each(|i| self.0[i].max(other.0[i]))
    }
}

macro_rules! lane_wise {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Floats {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self::each(|i| self.0[i].$method(other.0[i]))
            }
        }
    )*};
}
lane_wise!(Add add, Sub sub, Mul mul, Div div);
