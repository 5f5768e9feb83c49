//! Grids whose boxes are split into cells of every shape, as Gmsh files. The unit tests use it too.

use std::fmt::Write;

/// The faces of a box, by the bits x, y and z of their corners. Each starts with the corner that a cut starts from.
const FACES: [[usize; 4]; 6] =
    [[0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4], [2, 3, 7, 6], [0, 1, 3, 2], [4, 5, 7, 6]];
const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

pub struct MixedGrid {
    /// Boxes along each of two or three axes.
    pub cells: Vec<usize>,
    /// The chance that a face is cut in two, and that a solid box is split from its middle.
    /// With ones all cells are simplices; without stars they are prisms and hexahedra.
    pub cuts: f64,
    pub stars: f64,
    pub seed: u64,
}

impl MixedGrid {
    /// Between 0 and 1, and the same across opposite sides of the grid.
    fn random(&self, at: [usize; 3], salt: u64) -> f64 {
        let wrapped = self.cells.iter().zip(at).map(|(count, index)| (index % count) as u64);
        let mix = |state: u64, value: u64| {
            let state = (state ^ value).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            state ^ state >> 29
        };
        let state = wrapped.chain([salt, 0]).fold(self.seed, mix);
        (state >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Nodes move by up to `roughness` boxes, but stay on their sides. The boxes are cubes, and span 1 along x.
    pub fn to_gmsh(&self, roughness: f64) -> String {
        self.to_mapped_gmsh(roughness, |node| node)
    }

    pub fn to_mapped_gmsh(&self, roughness: f64, map: impl Fn([f64; 3]) -> [f64; 3]) -> String {
        let (dimension, count) =
            (self.cells.len(), |axis: usize| *self.cells.get(axis).unwrap_or(&0));
        let points = |extra: usize| {
            let [nx, ny, nz] = [0, 1, 2].map(|axis| (count(axis) + extra).max(1));
            (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / (nx * ny)])
        };
        let position = |at: [usize; 3]| {
            [0, 1, 2].map(|axis| {
                let is_free = at[axis] > 0 && at[axis] < count(axis);
                let shift = if is_free {
                    roughness * (2.0 * self.random(at, axis as u64) - 1.0)
                } else {
                    0.0
                };
                (at[axis] as f64 + shift) / count(0) as f64
            })
        };
        let mut nodes: Vec<[f64; 3]> = points(1).map(position).collect();
        // Each element's type, group and nodes.
        let mut elements: Vec<(u8, usize, Vec<usize>)> = Vec::new();
        for at in points(0) {
            let corner = |bits: usize| {
                let [i, j, k] = [0, 1, 2].map(|axis| at[axis] + (bits >> axis & 1));
                i + (count(0) + 1) * (j + (count(1) + 1) * k)
            };
            let of =
                |corners: &[usize]| corners.iter().map(|&bits| corner(bits)).collect::<Vec<_>>();
            let pieces = |slot: usize| {
                let [a, b, c, d] = FACES[slot];
                if self.is_cut(at, slot) {
                    vec![of(&[a, b, c]), of(&[a, c, d])]
                } else {
                    vec![of(&[a, b, c, d])]
                }
            };
            let flat = |nodes: &[usize]| nodes.len() as u8 - 1;
            for slot in
                (0..2 * dimension).filter(|slot| at[slot / 2] == slot % 2 * (count(slot / 2) - 1))
            {
                let faces = if dimension == 2 { vec![of(&FACES[slot][..2])] } else { pieces(slot) };
                elements.extend(faces.into_iter().map(|face| (flat(&face), slot + 1, face)));
            }
            if dimension == 2 {
                elements.extend(pieces(4).into_iter().map(|cell| (flat(&cell), 0, cell)));
            } else if self.is_star(at) {
                nodes.push(
                    [0, 1, 2].map(|axis| {
                        (0..8).map(|bits| nodes[corner(bits)][axis]).sum::<f64>() / 8.0
                    }),
                );
                for base in (0..6).flat_map(pieces) {
                    elements.push((
                        if base.len() == 3 { 4 } else { 7 },
                        0,
                        [base, vec![nodes.len() - 1]].concat(),
                    ));
                }
            } else {
                for (bottom, top) in pieces(4).into_iter().zip(pieces(5)) {
                    elements.push((if top.len() == 3 { 6 } else { 5 }, 0, [bottom, top].concat()));
                }
            }
        }
        write_gmsh(dimension, &Vec::from_iter(nodes.into_iter().map(map)), &elements)
    }

    /// Whether a box is split from a node in its middle.
    fn is_star(&self, at: [usize; 3]) -> bool {
        self.random(at, 10) < self.stars
    }

    /// A column of boxes has all its floors cut or none. A wall can be cut only between two stars.
    fn is_cut(&self, at: [usize; 3], slot: usize) -> bool {
        let axis = slot / 2;
        if axis == 2 {
            return self.random([at[0], at[1], 0], 11) < self.cuts;
        }
        let (mut before, mut after) = (at, at);
        before[axis] += slot % 2 + self.cells[axis] - 1;
        after[axis] += slot % 2;
        self.is_star(before)
            && self.is_star(after)
            && self.random(after, 12 + axis as u64) < self.cuts
    }
}

fn write_gmsh(
    dimension: usize,
    nodes: &[[f64; 3]],
    elements: &[(u8, usize, Vec<usize>)],
) -> String {
    let mut text =
        format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", 2 * dimension);
    for (tag, name) in (1..).zip(&SIDES[..2 * dimension]) {
        writeln!(text, "{} {tag} \"{name}\"", dimension - 1).unwrap();
    }
    writeln!(text, "$EndPhysicalNames\n$Nodes\n{}", nodes.len()).unwrap();
    for (tag, [x, y, z]) in (1..).zip(nodes) {
        writeln!(text, "{tag} {x:?} {y:?} {z:?}").unwrap();
    }
    writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
    for (label, (kind, group, nodes)) in (1..).zip(elements) {
        let tags: Vec<_> = nodes.iter().map(|node| (node + 1).to_string()).collect();
        writeln!(text, "{label} {kind} 1 {group} {}", tags.join(" ")).unwrap();
    }
    text + "$EndElements\n"
}
