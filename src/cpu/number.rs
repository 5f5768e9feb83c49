//! The number type that the kernels are written over: one f64, or a SIMD vector of cells.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, SimdFloatElement};

use crate::discrete::packs::PACK_WIDTH;

/// The precision of a run.
pub trait Real:
    SimdFloatElement
    + bytemuck::Pod
    + Into<f64>
    + Send
    + Sync
    + AddAssign
    + Mul<Output = Self>
    + Div<Output = Self>
{
    /// How many fill a cache line.
    const PER_LINE: usize = 64 / size_of::<Self>();

    /// A share of a value that is far below its rounding, but whose square is no denormal number.
    const NEGLIGIBLE: f64;

    fn from_f64(value: f64) -> Self;
}

impl Real for f32 {
    const NEGLIGIBLE: f64 = 1e-15;

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    const NEGLIGIBLE: f64 = 1e-100;

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
}

pub trait Number:
    Copy
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    type Real: Real;
    /// The proof that the processor has this type's instructions.
    type Token: Copy + Send + Sync;
    type Mask: Copy;
    const WIDTH: usize;

    /// Runs `work`, compiled for this type's instructions.
    fn enable<T>(token: Self::Token, work: impl FnOnce() -> T) -> T;
    fn token(self) -> Self::Token;
    fn from_slice(token: Self::Token, lanes: &[Self::Real]) -> Self;
    fn splat(token: Self::Token, value: f64) -> Self;
    fn write(self, lanes: &mut [Self::Real]);
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// self · factor + addend, rounded once if the processor can.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn copysign(self, sign: Self) -> Self;
    /// The nearest value whose size is at most `bound`, which is not negative.
    fn within(self, bound: Self) -> Self;
    /// False where either is NaN.
    fn exceeds(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, if_true: Self, if_false: Self) -> Self;
    /// Bit `i` is lane `i`.
    fn bits(mask: Self::Mask) -> u64;

    /// A constant of the same type as `self`.
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.token(), value)
    }

    #[inline(always)]
    fn is_positive(self) -> Self::Mask {
        self.exceeds(self.constant(0.0))
    }

    #[inline(always)]
    fn positive_part(self) -> Self {
        self.max(self.constant(0.0))
    }

    /// Zero where its size is below `least`. The tail of a wave would decay through the denormal
    /// numbers, and many processors take a hundred times longer over those.
    #[inline(always)]
    fn flushed(self, least: f64) -> Self {
        Self::select(self.constant(least).exceeds(self.abs()), self.constant(0.0), self)
    }

    /// self + weight · other.
    #[inline(always)]
    fn plus(self, weight: f64, other: Self) -> Self {
        other.mul_add(self.constant(weight), self)
    }

    /// Applies a scalar function lane by lane.
    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let lanes = &mut self.lanes()[..Self::WIDTH];
        lanes.iter_mut().for_each(|lane| *lane = Real::from_f64(function((*lane).into())));
        Self::from_slice(self.token(), lanes)
    }

    /// Its lanes, and then zeros.
    #[inline(always)]
    fn lanes(self) -> [Self::Real; PACK_WIDTH] {
        let mut lanes = [Default::default(); _];
        self.write(&mut lanes[..Self::WIDTH]);
        lanes
    }
}

/// Saves writing `#[inline(always)]` on each one-line method. A method that is not inlined
/// loses its caller's instruction set, and is many times slower.
macro_rules! inlined {
    ($($method:item)*) => { $(#[inline(always)] $method)* };
}
pub(super) use inlined;

/// The reference: one cell at a time, with a fused multiply-add.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scalar(pub f64);

impl Number for Scalar {
    type Real = f64;
    type Token = ();
    type Mask = bool;
    const WIDTH: usize = 1;

    #[inline(always)]
    fn enable<T>((): (), work: impl FnOnce() -> T) -> T {
        // Without the instruction, each multiply-add would be a call.
        #[cfg(target_arch = "x86_64")]
        return fearless_simd::Level::new().as_avx2().expect("only AVX2 fuses").vectorize(work);
        #[cfg(not(target_arch = "x86_64"))]
        work()
    }

    inlined! {
        fn token(self) {}
        fn from_slice((): (), lanes: &[f64]) -> Self { Self(lanes[0]) }
        fn splat((): (), value: f64) -> Self { Self(value) }
        fn write(self, lanes: &mut [f64]) { lanes[0] = self.0 }
        fn min(self, other: Self) -> Self { if self.0 < other.0 { self } else { other } }
        fn max(self, other: Self) -> Self { if self.0 > other.0 { self } else { other } }
        fn abs(self) -> Self { Self(self.0.abs()) }
        fn sqrt(self) -> Self { Self(self.0.sqrt()) }
        fn mul_add(self, factor: Self, addend: Self) -> Self { Self(self.0.mul_add(factor.0, addend.0)) }
        fn copysign(self, sign: Self) -> Self { Self(self.0.copysign(sign.0)) }
        fn within(self, bound: Self) -> Self { self.min(bound).max(-bound) }
        fn exceeds(self, other: Self) -> bool { self.0 > other.0 }
        fn select(mask: bool, if_true: Self, if_false: Self) -> Self { if mask { if_true } else { if_false } }
        fn bits(mask: bool) -> u64 { mask.into() }
    }
}

/// The widest vector of `R` in the instruction set `S`.
#[derive(Clone, Copy)]
pub struct Wide<R: Real, S: Simd>(R::Native<S>);

impl<R: Real, S: Simd> Number for Wide<R, S> {
    type Real = R;
    type Token = S;
    type Mask = <R::Native<S> as SimdBase<S>>::Mask;
    const WIDTH: usize = R::Native::<S>::LEN;

    inlined! {
        fn enable<T>(token: S, work: impl FnOnce() -> T) -> T { token.vectorize(work) }
        fn token(self) -> S { self.0.token() }
        fn from_slice(token: S, lanes: &[R]) -> Self { Self(SimdBase::from_slice(token, lanes)) }
        fn splat(token: S, value: f64) -> Self { Self(SimdBase::splat(token, R::from_f64(value))) }
        fn write(self, lanes: &mut [R]) { self.0.store_slice(lanes) }
        fn min(self, other: Self) -> Self { Self(self.0.min(other.0)) }
        fn max(self, other: Self) -> Self { Self(self.0.max(other.0)) }
        fn abs(self) -> Self { Self(self.0.abs()) }
        fn sqrt(self) -> Self { Self(self.0.sqrt()) }
        fn mul_add(self, factor: Self, addend: Self) -> Self { Self(self.0.mul_add(factor.0, addend.0)) }
        fn copysign(self, sign: Self) -> Self { Self(self.0.copysign(sign.0)) }
        fn exceeds(self, other: Self) -> Self::Mask { self.0.simd_gt(other.0) }
        fn select(mask: Self::Mask, if_true: Self, if_false: Self) -> Self { Self(mask.select(if_true.0, if_false.0)) }
        fn bits(mask: Self::Mask) -> u64 { mask.to_bitmask() }
    }

    #[inline(always)]
    fn within(self, bound: Self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if self.token().level().as_avx512().is_some() && size_of::<Self>() == 64 {
            use std::arch::x86_64::{_mm512_range_pd, _mm512_range_ps};
            use std::mem::transmute_copy as cast;
            const LEAST_SIZE_WITH_FIRST_SIGN: i32 = 0b0010;
            // SAFETY: the token proves the instructions, and the vectors have the same size.
            return unsafe {
                match size_of::<R>() {
                    8 => cast(&_mm512_range_pd::<LEAST_SIZE_WITH_FIRST_SIGN>(
                        cast(&self),
                        cast(&bound),
                    )),
                    _ => cast(&_mm512_range_ps::<LEAST_SIZE_WITH_FIRST_SIGN>(
                        cast(&self),
                        cast(&bound),
                    )),
                }
            };
        }
        self.min(bound).max(-bound)
    }
}

macro_rules! operators {
    ([$($generics:tt)*] $number:ty) => {
        impl<$($generics)*> Add for $number {
            type Output = Self;
            inlined! { fn add(self, other: Self) -> Self { Self(self.0 + other.0) } }
        }
        impl<$($generics)*> Sub for $number {
            type Output = Self;
            inlined! { fn sub(self, other: Self) -> Self { Self(self.0 - other.0) } }
        }
        impl<$($generics)*> Mul for $number {
            type Output = Self;
            inlined! { fn mul(self, other: Self) -> Self { Self(self.0 * other.0) } }
        }
        impl<$($generics)*> Div for $number {
            type Output = Self;
            inlined! { fn div(self, other: Self) -> Self { Self(self.0 / other.0) } }
        }
        impl<$($generics)*> Neg for $number {
            type Output = Self;
            inlined! { fn neg(self) -> Self { Self(-self.0) } }
        }
        impl<$($generics)*> Mul<f64> for $number {
            type Output = Self;
            inlined! { fn mul(self, factor: f64) -> Self { self * self.constant(factor) } }
        }
        impl<$($generics)*> AddAssign for $number {
            inlined! { fn add_assign(&mut self, other: Self) { *self = *self + other; } }
        }
        impl<$($generics)*> SubAssign for $number {
            inlined! { fn sub_assign(&mut self, other: Self) { *self = *self - other; } }
        }
    };
}
operators!([] Scalar);
operators!([R: Real, S: Simd] Wide<R, S>);
