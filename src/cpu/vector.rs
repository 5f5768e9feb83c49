//! A velocity or a normal, with one [`Number`] for each axis.

use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

use super::number::{Number, inlined};

#[derive(Clone, Copy)]
pub struct Vector<N, const D: usize>(pub [N; D]);

/// Builds a vector from an expression in the axis. A closure would not always be inlined.
macro_rules! by_axis {
    ($like:expr, |$axis:ident| $component:expr) => {{
        let mut result = $like;
        unrolled!(D, |$axis| result.0[$axis] = $component);
        result
    }};
}
pub(super) use by_axis;

impl<N: Number, const D: usize> Vector<N, D> {
    #[inline(always)]
    pub fn dot(self, other: Self) -> N {
        let mut sum = self.0[0] * other.0[0];
        unrolled!(D, |axis| if axis > 0 {
            sum = self.0[axis].mul_add(other.0[axis], sum)
        });
        sum
    }

    #[inline(always)]
    pub fn sum(self) -> N {
        let mut sum = self.0[0];
        unrolled!(D, |axis| if axis > 0 {
            sum += self.0[axis]
        });
        sum
    }

    /// self · factor + addend.
    #[inline(always)]
    pub fn mul_add(self, factor: N, addend: Self) -> Self {
        by_axis!(self, |axis| self.0[axis].mul_add(factor, addend.0[axis]))
    }

    /// The dot product, plus `sum`.
    #[inline(always)]
    pub fn dot_add(self, other: Self, mut sum: N) -> N {
        unrolled!(D, |axis| sum = self.0[axis].mul_add(other.0[axis], sum));
        sum
    }

    #[inline(always)]
    pub fn select(mask: N::Mask, if_true: Self, if_false: Self) -> Self {
        by_axis!(if_true, |axis| N::select(mask, if_true.0[axis], if_false.0[axis]))
    }
}

impl<N: Number, const D: usize> Add for Vector<N, D> {
    type Output = Self;
    inlined! { fn add(self, other: Self) -> Self { by_axis!(self, |axis| self.0[axis] + other.0[axis]) } }
}

impl<N: Number, const D: usize> Sub for Vector<N, D> {
    type Output = Self;
    inlined! { fn sub(self, other: Self) -> Self { by_axis!(self, |axis| self.0[axis] - other.0[axis]) } }
}

impl<N: Number, const D: usize> Mul<N> for Vector<N, D> {
    type Output = Self;
    inlined! { fn mul(self, factor: N) -> Self { by_axis!(self, |axis| self.0[axis] * factor) } }
}

impl<N: Number, const D: usize> AddAssign for Vector<N, D> {
    inlined! { fn add_assign(&mut self, other: Self) { *self = *self + other; } }
}

impl<N: Number, const D: usize> SubAssign for Vector<N, D> {
    inlined! { fn sub_assign(&mut self, other: Self) { *self = *self - other; } }
}
