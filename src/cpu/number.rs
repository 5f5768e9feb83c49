//! The number type that the kernels are written over: plain `f64`, or a SIMD vector of cells.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, SimdFloatElement};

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
    fn from_f64(value: f64) -> Self;
}

impl Real for f32 {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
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
    fn enable(token: Self::Token, work: impl FnOnce());
    fn token(self) -> Self::Token;
    fn from_fn(token: Self::Token, lane: impl FnMut(usize) -> Self::Real) -> Self;
    fn from_slice(token: Self::Token, lanes: &[Self::Real]) -> Self;
    fn splat(token: Self::Token, value: f64) -> Self;
    fn lanes(&self) -> &[Self::Real];
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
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

    /// Applies a scalar function lane by lane.
    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(self.token(), |lane| Real::from_f64(function(self.lanes()[lane].into())))
    }
}

/// Saves writing `#[inline(always)]` on each one-line method. A method that is not inlined
/// loses its caller's instruction set, and is many times slower.
macro_rules! inlined {
    ($($method:item)*) => { $(#[inline(always)] $method)* };
}
pub(super) use inlined;

/// The reference: one cell at a time.
impl Number for f64 {
    type Real = f64;
    type Token = ();
    type Mask = bool;
    const WIDTH: usize = 1;

    inlined! {
        fn enable((): (), work: impl FnOnce()) { work() }
        fn token(self) {}
        fn from_fn((): (), mut lane: impl FnMut(usize) -> f64) -> f64 { lane(0) }
        fn from_slice((): (), lanes: &[f64]) -> f64 { lanes[0] }
        fn splat((): (), value: f64) -> f64 { value }
        fn lanes(&self) -> &[f64] { std::slice::from_ref(self) }
        fn min(self, other: f64) -> f64 { f64::min(self, other) }
        fn max(self, other: f64) -> f64 { f64::max(self, other) }
        fn abs(self) -> f64 { f64::abs(self) }
        fn sqrt(self) -> f64 { f64::sqrt(self) }
        fn exceeds(self, other: f64) -> bool { self > other }
        fn select(mask: bool, if_true: f64, if_false: f64) -> f64 { if mask { if_true } else { if_false } }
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
        fn enable(token: S, work: impl FnOnce()) { token.vectorize(work) }
        fn token(self) -> S { self.0.token() }
        fn from_fn(token: S, lane: impl FnMut(usize) -> R) -> Self { Self(SimdBase::from_fn(token, lane)) }
        fn from_slice(token: S, lanes: &[R]) -> Self { Self(SimdBase::from_slice(token, lanes)) }
        fn splat(token: S, value: f64) -> Self { Self(SimdBase::splat(token, R::from_f64(value))) }
        fn lanes(&self) -> &[R] { self.0.as_slice() }
        fn min(self, other: Self) -> Self { Self(self.0.min(other.0)) }
        fn max(self, other: Self) -> Self { Self(self.0.max(other.0)) }
        fn abs(self) -> Self { Self(self.0.abs()) }
        fn sqrt(self) -> Self { Self(self.0.sqrt()) }
        fn exceeds(self, other: Self) -> Self::Mask { self.0.simd_gt(other.0) }
        fn select(mask: Self::Mask, if_true: Self, if_false: Self) -> Self { Self(mask.select(if_true.0, if_false.0)) }
        fn bits(mask: Self::Mask) -> u64 { mask.to_bitmask() }
    }
}

macro_rules! wide_operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<R: Real, S: Simd> $operator for Wide<R, S> {
            type Output = Self;
            inlined! { fn $method(self, other: Self) -> Self { Self(self.0.$method(other.0)) } }
        }
    )*};
}
wide_operators!(Add add, Sub sub, Mul mul, Div div);

impl<R: Real, S: Simd> Mul<f64> for Wide<R, S> {
    type Output = Self;
    inlined! { fn mul(self, factor: f64) -> Self { self * self.constant(factor) } }
}

impl<R: Real, S: Simd> Neg for Wide<R, S> {
    type Output = Self;
    inlined! { fn neg(self) -> Self { Self(-self.0) } }
}

impl<R: Real, S: Simd> AddAssign for Wide<R, S> {
    inlined! { fn add_assign(&mut self, other: Self) { *self = *self + other; } }
}

impl<R: Real, S: Simd> SubAssign for Wide<R, S> {
    inlined! { fn sub_assign(&mut self, other: Self) { *self = *self - other; } }
}
