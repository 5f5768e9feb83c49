//! Blocks of cells of any shape, on which to try a device or the scheme.

use glam::DVec3;

use super::RawMesh;
use super::shape::{HEXAHEDRON, PRISM, PYRAMID, Shape, TETRAHEDRON, TRIANGLE, UNIT_CORNERS};

/// The boxes along each side of a block. In 2D and 3D the velocity then has over 1,024 values,
/// from which on a GPU takes other kernels for its linear algebra. And boxes then count as having rows.
pub fn boxes_per_side(dimension: usize) -> usize {
    [12, 23, 6][dimension - 1]
}

/// A bent unit block for each shape, starting at x = 0, 2, 4 and so on. Its boundary has no names.
pub fn specimen(shapes: &[&'static Shape]) -> RawMesh {
    let mut mesh = RawMesh { untagged_name: "rest", ..RawMesh::default() };
    for (block, &shape) in shapes.iter().enumerate() {
        let count = boxes_per_side(shape.dimension);
        add_block(&mut mesh, shape, [count; 3], |at| {
            let unit = at / count as f64;
            let mut bend = DVec3::new(unit.y * unit.y, unit.x * unit.z, unit.x * unit.y);
            bend.as_mut()[shape.dimension..].fill(0.0);
            unit + 0.1 * bend + DVec3::X * 2.0 * block as f64
        });
    }
    mesh
}

/// That many cubes from the origin on, cut into cells of one shape. Each node is moved at random by
/// up to `roughness` of a side, but stays on the boundary if it lies there.
pub fn rough_block(
    shape: &'static Shape,
    counts: [usize; 3],
    side: f64,
    roughness: f64,
) -> RawMesh {
    let mut mesh = RawMesh { untagged_name: "rest", ..RawMesh::default() };
    add_block(&mut mesh, shape, counts, |at| {
        let shift = |axis: usize| {
            let noise = (4e4 * (at.dot(DVec3::new(12.99, 78.23, 37.72)) + axis as f64).sin())
                .rem_euclid(1.0);
            let is_inside = at[axis] > 0.0 && at[axis] < counts[axis] as f64;
            if is_inside { roughness * (2.0 * noise - 1.0) } else { 0.0 }
        };
        (at + DVec3::from([0, 1, 2].map(shift))) * side
    });
    mesh
}

/// `place` gives the node at a point of the lattice.
fn add_block(
    mesh: &mut RawMesh,
    shape: &'static Shape,
    counts: [usize; 3],
    place: impl Fn(DVec3) -> DVec3,
) {
    let lattice = |extra: usize| {
        let [nx, ny, nz] =
            [0, 1, 2].map(|axis| if axis < shape.dimension { counts[axis] + extra } else { 1 });
        (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / (nx * ny)])
    };
    let (first, point) =
        (mesh.nodes.len(), |at: [usize; 3]| DVec3::from(at.map(|index| index as f64)));
    mesh.nodes.extend(lattice(1).map(|at| place(point(at))));
    for at in lattice(0) {
        let node = |[i, j, k]: [usize; 3]| {
            (first + at[0] + i + (counts[0] + 1) * (at[1] + j + (counts[1] + 1) * (at[2] + k)))
                as u32
        };
        let mut nodes = UNIT_CORNERS.map(node).to_vec();
        if *shape == PYRAMID {
            nodes.push(mesh.nodes.len() as u32);
            mesh.nodes.push(place(point(at) + 0.5));
        }
        for corners in cuts(shape) {
            mesh.cells.push(shape, corners.into_iter().map(|corner| nodes[corner]));
        }
    }
}

/// The cells that fill a box, by its corners; the ninth is its centre.
fn cuts(shape: &Shape) -> Vec<Vec<usize>> {
    match shape {
        _ if *shape == TRIANGLE => vec![vec![0, 1, 2], vec![0, 2, 3]],
        _ if *shape == PRISM => vec![vec![0, 1, 2, 4, 5, 6], vec![0, 2, 3, 4, 6, 7]],
        _ if *shape == PYRAMID => {
            HEXAHEDRON.faces.iter().map(|base| [base, &[8][..]].concat()).collect()
        }
        _ if *shape == TETRAHEDRON => {
            [1, 2, 3, 7, 4, 5, 1].windows(2).map(|edge| vec![0, edge[0], edge[1], 6]).collect()
        }
        _ => vec![(0..shape.corners).collect()],
    }
}
