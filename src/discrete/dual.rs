//! The α coefficients, which give the mass flux across each dual face from the primal fluxes.

use crate::mesh::shape::Shape;

/// For each dual face σ→τ, the weight of each primal flux out of the cell.
///
/// These are the least-norm fluxes that leave every half dual cell an equal share of the cell's
/// mass balance. Such fluxes are differences of a potential φ that solves L φ = mean(F) − F,
/// where L is the Laplacian of the graph of dual faces.
pub fn alpha(shape: &Shape) -> Vec<Vec<f64>> {
    let n = shape.faces.len();
    // Adding the all-ones matrix makes L invertible, and only shifts φ by a constant.
    let mut matrix = vec![vec![1.0; n]; n];
    for &[from, to] in shape.dual_faces {
        for (a, b) in [(from, to), (to, from)] {
            matrix[a][a] += 1.0;
            matrix[a][b] -= 1.0;
        }
    }
    let inverse = invert(matrix);
    let weights = |&[from, to]: &[usize; 2]| {
        (0..n).map(|face| inverse[to][face] - inverse[from][face]).collect()
    };
    shape.dual_faces.iter().map(weights).collect()
}

/// The kernels' form of [`alpha`]: F(σ→τ) = a (F_τ − F_σ) + b (F_opposite(σ) − F_opposite(τ)).
pub fn kernel_weights(shape: &Shape) -> Vec<[f64; 2]> {
    let pair = |(row, &[from, to]): (&Vec<f64>, &[usize; 2])| {
        [row[to], if from ^ 1 == to { 0.0 } else { row[from ^ 1] }]
    };
    alpha(shape).iter().zip(shape.dual_faces).map(pair).collect()
}

/// Gauss-Jordan in place; the matrix is positive definite, so it needs no pivoting.
fn invert(mut matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    for step in 0..matrix.len() {
        let pivot = std::mem::replace(&mut matrix[step][step], 1.0);
        matrix[step].iter_mut().for_each(|entry| *entry /= pivot);
        let pivot_row = matrix[step].clone();
        for (_, row) in matrix.iter_mut().enumerate().filter(|(index, _)| *index != step) {
            let factor = std::mem::take(&mut row[step]);
            row.iter_mut().zip(&pivot_row).for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn weights_have_their_closed_forms() {
        let expected = [[0.5, 0.0], [3.0 / 8.0, 1.0 / 8.0], [5.0 / 24.0, 1.0 / 24.0]];
        for (index, expected) in expected.iter().enumerate() {
            let shape = Shape::of_dimension(index + 1);
            let weights = kernel_weights(shape);
            assert_eq!(weights.len(), [1, 4, 12][index]);
            for pair in weights {
                assert_abs_diff_eq!(pair[..], expected[..], epsilon = 1e-15);
            }
        }
    }
}
