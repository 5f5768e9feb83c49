//! The α coefficients, which give the mass flux across each dual face from the primal fluxes.

use nalgebra::DMatrix;

use crate::mesh::shape::{MAX_FACES, Shape};

/// The weights (a, b) in φ_σ = a F_σ − b F_opposite(σ), where F(σ→τ) = φ_τ − φ_σ.
///
/// These are the least-norm fluxes that leave every half dual cell an equal share of the cell's
/// mass balance. Their potential solves L φ = F − mean(F), where L is the Laplacian of the graph
/// of dual faces. In every shape, the inverse of L has one value for all the faces that touch.
pub fn potential_weights(shape: &Shape) -> [[f64; 2]; MAX_FACES] {
    // Adding the all-ones matrix makes L invertible, and only shifts φ by a constant.
    let mut matrix = DMatrix::repeat(shape.slots(), shape.slots(), 1.0);
    for &[from, to] in shape.dual_faces {
        for (a, b) in [(from, to), (to, from)] {
            matrix[(a, a)] += 1.0;
            matrix[(a, b)] -= 1.0;
        }
    }
    let inverse: DMatrix<f64> = matrix.try_inverse().expect("a cell's faces are connected");
    let [first, beside] = shape.dual_faces[0];
    let touching = inverse[(first, beside)];
    let mut weights = [[0.0; 2]; MAX_FACES];
    for (slot, [own, opposite]) in weights[..shape.slots()].iter_mut().enumerate() {
        *own = inverse[(slot, slot)] - touching;
        if slot < 2 * shape.opposite_pairs {
            *opposite = touching - inverse[(slot, slot ^ 1)];
        }
    }
    // They are fractions of 120. Rounding would tell the faces of a symmetric cell apart.
    weights.map(|pair| pair.map(|weight: f64| (weight * 120.0).round() / 120.0))
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::mesh::shape::SHAPES;

    #[test]
    fn weights_have_their_closed_forms() {
        let of_first_and_last_face = [
            [1. / 2., 0., 1. / 2., 0.],
            [1. / 3., 0., 1. / 3., 0.],
            [3. / 8., 1. / 8., 3. / 8., 1. / 8.],
            [1. / 4., 0., 1. / 4., 0.],
            [4. / 15., 1. / 15., 1. / 5., 0.],
            [4. / 15., 1. / 15., 1. / 5., 0.],
            [5. / 24., 1. / 24., 5. / 24., 1. / 24.],
        ];
        for (shape, expected) in SHAPES.into_iter().zip(of_first_and_last_face) {
            let weights = potential_weights(shape);
            let found = [weights[0], weights[shape.slots() - 1]].concat();
            assert_abs_diff_eq!(found[..], expected[..], epsilon = 1e-15);
        }
    }
}
