//! The convection's part of the exchange.
//!
//! Only in a segment and a quadrilateral does the mean of two faces' velocities belong to the
//! centre of the dual face between them. In other cells, centred fluxes give each half dual cell
//! too much or too little of the cell's convection, and smooth flow would be first order.

use super::convection::DualFluxes;
use super::stencil::BySlot;
use crate::cpu::number::Number;
use crate::cpu::pack::Lanes;
use crate::cpu::vector::Vector;
use crate::mesh::shape::MAX_FACES;

pub struct Evening<N, const D: usize> {
    strength: N,
    /// Of the cell's faces.
    mean_velocity: Vector<N, D>,
    /// The centred convection of each half dual cell, in a cell that is no box.
    centred: [Vector<N, D>; MAX_FACES],
}

impl<N: Number, const D: usize> Evening<N, D> {
    #[inline(always)]
    pub fn new<const BOX: bool>(
        lanes: Lanes<N, D, BOX>,
        velocity: &BySlot<N::Real>,
        strength: N,
    ) -> Self {
        let mut sum = lanes.zero_vector();
        for &face in &velocity[..lanes.shape().slots()] {
            sum += lanes.load_vector(face, 0);
        }
        Self {
            strength,
            mean_velocity: sum * lanes.constant(lanes.dual_share()),
            centred: [lanes.zero_vector(); _],
        }
    }

    /// What to add to a hexahedron's dual flux, whose centre lies a third further out than `midway`.
    #[inline(always)]
    pub fn in_hexahedron(&self, flux: N, midway: Vector<N, D>) -> Vector<N, D> {
        (midway - self.mean_velocity) * (flux * (self.strength * (1.0 / 3.0)))
    }

    /// `convection` is F (u_τ − u_σ) / 2, which is the same for both ends.
    #[inline(always)]
    pub fn count(&mut self, [from, to]: [usize; 2], convection: Vector<N, D>) {
        self.centred[from] += convection;
        self.centred[to] += convection;
    }

    /// Gives every half dual cell an equal share of what was counted.
    #[inline(always)]
    pub fn spread<const BOX: bool>(
        &self,
        lanes: Lanes<N, D, BOX>,
        velocity: &BySlot<N::Real>,
        sums: &mut DualFluxes<N, D>,
    ) {
        let (centred, mut total) = (&self.centred[..lanes.shape().slots()], lanes.zero_vector());
        for &part in centred {
            total += part;
        }
        for (slot, &part) in centred.iter().enumerate() {
            let extra = (total * lanes.constant(lanes.dual_share()) - part) * self.strength;
            sums.outflow[slot] += extra;
            sums.dissipation +=
                extra.dot(lanes.load_vector(velocity[slot], 0) - self.mean_velocity);
        }
    }
}
