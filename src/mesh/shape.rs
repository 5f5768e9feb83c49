//! Cell types as data. Corners are in Gmsh's and VTK's order, and opposite faces are paired:
//! the face opposite to slot `s` is `s ^ 1`.

#[derive(Debug, PartialEq)]
pub struct Shape {
    pub name: &'static str,
    pub dimension: usize,
    pub corners: usize,
    /// The corners of each face, in the order that makes its normal point outwards.
    pub faces: &'static [&'static [usize]],
    /// The pairs of faces whose half dual cells touch.
    pub dual_faces: &'static [[usize; 2]],
    /// The order of corners that turns an inverted cell the right way round.
    pub mirrored: &'static [usize],
}

pub const MAX_FACES: usize = 6;

pub const SEGMENT: Shape = Shape {
    name: "segment",
    dimension: 1,
    corners: 2,
    faces: &[&[0], &[1]],
    dual_faces: &[[0, 1]],
    mirrored: &[1, 0],
};

pub const QUADRILATERAL: Shape = Shape {
    name: "quadrilateral",
    dimension: 2,
    corners: 4,
    faces: &[&[3, 0], &[1, 2], &[0, 1], &[2, 3]],
    dual_faces: &[[0, 2], [0, 3], [1, 2], [1, 3]],
    mirrored: &[1, 0, 3, 2],
};

#[rustfmt::skip]
pub const HEXAHEDRON: Shape = Shape {
    name: "hexahedron",
    dimension: 3,
    corners: 8,
    faces: &[&[0, 4, 7, 3], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 3, 2, 1], &[4, 5, 6, 7]],
    dual_faces: &[
        [0, 2], [0, 3], [1, 2], [1, 3], [0, 4], [0, 5], [1, 4], [1, 5], [2, 4], [2, 5], [3, 4], [3, 5],
    ],
    mirrored: &[1, 0, 3, 2, 5, 4, 7, 6],
};

/// The corners of the unit cube; a quadrilateral has the first four, a segment the first two.
#[rustfmt::skip]
pub const UNIT_CORNERS: [[usize; 3]; 8] = [
    [0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1],
];

impl Shape {
    pub const fn of_dimension(dimension: usize) -> &'static Self {
        match dimension {
            1 => &SEGMENT,
            2 => &QUADRILATERAL,
            _ => &HEXAHEDRON,
        }
    }

    /// For each face and each of its corners, the face beside it that holds that corner
    /// (2D), or the edge from that corner to the next (3D). In 1D, the other face.
    pub fn faces_beside(&self) -> Vec<Vec<usize>> {
        let beside = |slot: usize, side: usize| {
            let face = self.faces[slot];
            let touches = |other: &[usize]| match self.dimension {
                1 => true,
                2 => other.contains(&face[side]),
                _ => other.contains(&face[side]) && other.contains(&face[(side + 1) % face.len()]),
            };
            (0..self.faces.len())
                .find(|&other| other != slot && touches(self.faces[other]))
                .expect("a cell is closed")
        };
        let sides =
            |slot: usize| (0..self.faces[slot].len()).map(|side| beside(slot, side)).collect();
        (0..self.faces.len()).map(sides).collect()
    }
}
