//! The geometry of a vector of cells with `S` faces.
//!
//! Most terrain comes as a `GRID`: equal rectangles along the axes. There a normal has one component,
//! and no face is skewed, which halves the arithmetic.

use crate::cpu::lanes::Lanes;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::constants::LEAST_DETERMINANT;
use crate::discrete::packs::geometry;

/// A velocity's derivatives, or a matrix by its columns.
#[derive(Clone, Copy)]
pub struct Tensor<N, const D: usize>(pub [Vector<N, D>; D]);

impl<N: Number, const D: usize> Tensor<N, D> {
    #[inline(always)]
    pub fn apply(self, vector: Vector<N, D>) -> Vector<N, D> {
        let first = self.0[0] * vector.0[0];
        if D == 1 { first } else { self.0[D - 1].mul_add(vector.0[D - 1], first) }
    }

    #[inline(always)]
    pub fn square(self) -> N {
        let first = self.0[0].dot(self.0[0]);
        if D == 1 { first } else { self.0[D - 1].dot_add(self.0[D - 1], first) }
    }
}

#[derive(Clone, Copy)]
pub struct Cell<'a, N: Number, const D: usize, const S: usize, const GRID: bool> {
    lanes: Lanes<'a, N, D, false>,
    pub volume: N,
    pub per_volume: N,
    /// On a grid, for each axis.
    area: Vector<N, D>,
    per_area: Vector<N, D>,
}

impl<'a, N: Number, const D: usize, const S: usize, const GRID: bool> Cell<'a, N, D, S, GRID> {
    /// The first cells of a pack.
    #[inline(always)]
    pub fn of(pack: &Pack<'a, N>) -> Self {
        Self::new(pack.lanes().next().expect("a pack has cells"))
    }

    #[inline(always)]
    fn new(lanes: Lanes<'a, N, D, false>) -> Self {
        let (volume, one) = (lanes.geometry(geometry::CAPACITY), lanes.constant(1.0));
        let area = by_axis!(lanes.zeros(), |axis| lanes
            .slot_geometry(2 * axis + 1, geometry::NORMAL + axis));
        Self {
            lanes,
            volume,
            per_volume: one / volume,
            area,
            per_area: by_axis!(area, |axis| one / area.0[axis]),
        }
    }

    /// Other cells of the same pack.
    #[inline(always)]
    pub fn moved_to(self, lanes: Lanes<'a, N, D, false>) -> Self {
        if GRID { Self { lanes, ..self } } else { Self::new(lanes) }
    }

    #[inline(always)]
    pub fn half_dual(self) -> N {
        self.volume * (1.0 / S as f64)
    }

    /// On a grid: one of a face's sizes, with the sign of its normal.
    #[inline(always)]
    fn outwards(slot: usize, sizes: Vector<N, D>) -> N {
        if slot % 2 == 1 { sizes.0[slot / 2] } else { -sizes.0[slot / 2] }
    }

    /// The product with a face's normal, whose length is the face's area.
    #[inline(always)]
    pub fn flux(self, slot: usize, vector: Vector<N, D>) -> N {
        if GRID {
            vector.0[slot / 2] * Self::outwards(slot, self.area)
        } else {
            vector.dot(self.lanes.normal(slot))
        }
    }

    #[inline(always)]
    pub fn add_normal(self, slot: usize, factor: N, mut vector: Vector<N, D>) -> Vector<N, D> {
        if !GRID {
            return self.lanes.normal(slot).mul_add(factor, vector);
        }
        vector.0[slot / 2] = factor.mul_add(Self::outwards(slot, self.area), vector.0[slot / 2]);
        vector
    }

    /// The inverse square of a face's area.
    #[inline(always)]
    pub fn per_square(self, slot: usize) -> N {
        match GRID {
            true => self.per_area.0[slot / 2] * self.per_area.0[slot / 2],
            false => self.lanes.constant(1.0) / self.flux(slot, self.lanes.normal(slot)),
        }
    }

    /// The rise of a field with that gradient to the centroid across a face.
    #[inline(always)]
    pub fn along_step(self, slot: usize, gradient: Vector<N, D>) -> N {
        match GRID {
            true => gradient.0[slot / 2] * (Self::outwards(slot, self.per_area) * self.volume),
            false => gradient.dot(self.lanes.step(slot)),
        }
    }

    /// That along the part of the step which is not normal to the face.
    #[inline(always)]
    pub fn sideways(self, slot: usize, gradient: Vector<N, D>, per_square: N) -> N {
        self.along_step(slot, gradient)
            - self.flux(slot, gradient) * self.flux(slot, self.lanes.step(slot)) * per_square
    }

    /// From the centroid to a face's centre.
    #[inline(always)]
    pub fn arm(self, slot: usize) -> Vector<N, D> {
        self.lanes.step(slot).mul_add(self.lanes.constant(0.5), self.lanes.skew(slot))
    }

    #[inline(always)]
    pub fn along_arm(self, slot: usize, gradient: Vector<N, D>) -> N {
        if GRID { self.along_step(slot, gradient) * 0.5 } else { gradient.dot(self.arm(slot)) }
    }

    /// The rise of a velocity with that gradient, from its mean over the faces to each.
    #[inline(always)]
    pub fn rises_to_faces(self, gradient: Tensor<N, D>) -> [Vector<N, D>; S] {
        let (mut rises, mut mean_arm) = ([gradient.0[0]; S], self.lanes.zeros());
        unrolled!(S, |slot| mean_arm += self.arm(slot));
        unrolled!(S, |slot| rises[slot] = match GRID {
            true =>
                gradient.0[slot / 2 % D]
                    * (Self::outwards(slot, self.per_area) * (self.volume * 0.5)),
            false => gradient
                .apply(mean_arm.mul_add(self.lanes.constant(-1.0 / S as f64), self.arm(slot))),
        });
        rises
    }

    /// Over the dimension times the volume of a face's dual cell. A ghost counts like the cell.
    #[inline(always)]
    pub fn over_dual(self, slot: usize, value: N) -> N {
        if GRID {
            return value * self.per_volume;
        }
        let (own, twin) = (self.half_dual(), self.lanes.slot_geometry(slot, geometry::TWIN_VOLUME));
        value / ((own + N::select(twin.is_positive(), twin, own)) * D as f64)
    }

    /// Σ value ⊗ normal.
    #[inline(always)]
    pub fn outer_sum(self, values: [Vector<N, D>; S]) -> Tensor<N, D> {
        let mut sum = Tensor([self.lanes.zeros(); D]);
        if GRID {
            unrolled!(D, |axis| sum.0[axis] =
                (values[2 * axis + 1] - values[2 * axis]) * self.area.0[axis]);
        } else {
            unrolled!(S, |slot| {
                let normal = self.lanes.normal(slot);
                unrolled!(D, |axis| sum.0[axis] =
                    values[slot].mul_add(normal.0[axis], sum.0[axis]));
            });
        }
        sum
    }

    /// The gradient from the jumps across the faces. `matrix` is that of [`Self::gradient_matrix`].
    #[inline(always)]
    pub fn gradient(self, matrix: Tensor<N, D>, jumps: [N; S]) -> Vector<N, D> {
        if GRID {
            return by_axis!(self.area, |axis| (jumps[2 * axis + 1] - jumps[2 * axis])
                * (self.area.0[axis] * self.per_volume * 0.5));
        }
        let mut sum = self.lanes.zeros();
        unrolled!(S, |slot| sum = self.add_normal(slot, jumps[slot], sum));
        matrix.apply(sum)
    }

    /// The same for a velocity.
    #[inline(always)]
    pub fn vector_gradient(self, matrix: Tensor<N, D>, jumps: [Vector<N, D>; S]) -> Tensor<N, D> {
        let (sum, mut gradient) = (self.outer_sum(jumps), matrix);
        unrolled!(D, |row| gradient.0[row] = match GRID {
            true => sum.0[row] * (self.per_volume * 0.5),
            false => sum.apply(by_axis!(self.area, |axis| matrix.0[axis].0[row])),
        });
        gradient
    }

    /// It turns Σ jump · normal into a gradient that is exact for a linear field.
    #[inline(always)]
    pub fn gradient_matrix(self) -> Tensor<N, D> {
        let (lanes, scale, last) = (self.lanes, self.per_volume * 0.5, D - 1);
        let mut steps = [lanes.zeros(); S];
        unrolled!(S, |slot| steps[slot] = lanes.step(slot));
        // Its columns are the rows of Σ normal ⊗ step.
        let Tensor(rows) = self.outer_sum(steps);
        let (mut inverse, mut determinant) = (rows, rows[0].0[0] * scale);
        inverse[0].0[0] = lanes.constant(1.0);
        if D == 2 {
            (inverse[0].0[0], inverse[last].0[last]) = (rows[last].0[last] * scale, determinant);
            (inverse[0].0[last], inverse[last].0[0]) =
                (rows[last].0[0] * -scale, rows[0].0[last] * -scale);
            determinant = determinant * inverse[0].0[0] - inverse[0].0[last] * inverse[last].0[0];
        }
        let (is_sound, factor) =
            (determinant.exceeds(lanes.constant(LEAST_DETERMINANT)), scale / determinant);
        unrolled!(D, |column| {
            let plain = by_axis!(lanes.zeros(), |axis| if axis == column {
                scale
            } else {
                lanes.constant(0.0)
            });
            inverse[column] = Vector::select(is_sound, inverse[column] * factor, plain);
        });
        Tensor(inverse)
    }
}
