//! Cell types as data. Corners are in Gmsh's order.

#[derive(Debug)]
pub struct Shape {
    pub name: &'static str,
    pub dimension: usize,
    pub corners: usize,
    /// The corners of each face, in the order that makes its normal point outwards.
    pub faces: &'static [&'static [usize]],
    /// That many pairs of opposite faces come first: slot `s` lies opposite to `s ^ 1`.
    pub opposite_pairs: usize,
    /// The pairs of faces whose half dual cells touch.
    pub dual_faces: &'static [[usize; 2]],
    /// For each face, the weights that combine the steps from the other faces to the centroid
    /// into the step from the centroid to that face.
    pub behind: &'static [&'static [f64]],
    /// The order of corners that turns an inverted cell the right way round.
    pub mirrored: &'static [usize],
    /// The corner at each of the [`UNIT_CORNERS`]: every shape is a box with some corners merged.
    pub as_box: &'static [usize],
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        (self.dimension, self.corners) == (other.dimension, other.corners)
    }
}

pub const MAX_FACES: usize = 6;
pub const MAX_CORNERS: usize = 8;
pub const MAX_DUAL_FACES: usize = HEXAHEDRON.dual_faces.len();

/// The shapes of cells. In each dimension, no shape has fewer faces than the one before it.
pub const SHAPES: [&Shape; 7] =
    [&SEGMENT, &TRIANGLE, &QUADRILATERAL, &TETRAHEDRON, &PYRAMID, &PRISM, &HEXAHEDRON];

/// Only ever the face of a segment.
pub const POINT: Shape = Shape {
    name: "point",
    dimension: 0,
    corners: 1,
    faces: &[],
    opposite_pairs: 0,
    dual_faces: &[],
    behind: &[],
    mirrored: &[0],
    as_box: &[0],
};

pub const SEGMENT: Shape = Shape {
    name: "segment",
    dimension: 1,
    corners: 2,
    faces: &[&[0], &[1]],
    opposite_pairs: 1,
    dual_faces: &[[0, 1]],
    behind: &[&[0., 1.], &[1., 0.]],
    mirrored: &[1, 0],
    as_box: &[0, 1],
};

pub const TRIANGLE: Shape = Shape {
    name: "triangle",
    dimension: 2,
    corners: 3,
    faces: &[&[0, 1], &[1, 2], &[2, 0]],
    opposite_pairs: 0,
    dual_faces: &[[0, 1], [0, 2], [1, 2]],
    behind: &[&[0., 1., 1.], &[1., 0., 1.], &[1., 1., 0.]],
    mirrored: &[1, 0, 2],
    as_box: &[0, 1, 2, 2],
};

pub const QUADRILATERAL: Shape = Shape {
    name: "quadrilateral",
    dimension: 2,
    corners: 4,
    faces: &[&[3, 0], &[1, 2], &[0, 1], &[2, 3]],
    opposite_pairs: 2,
    dual_faces: &[[0, 2], [0, 3], [1, 2], [1, 3]],
    behind: &[&[0., 1., 0., 0.], &[1., 0., 0., 0.], &[0., 0., 0., 1.], &[0., 0., 1., 0.]],
    mirrored: &[1, 0, 3, 2],
    as_box: &[0, 1, 2, 3],
};

pub const TETRAHEDRON: Shape = Shape {
    name: "tetrahedron",
    dimension: 3,
    corners: 4,
    faces: &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[1, 2, 3]],
    opposite_pairs: 0,
    dual_faces: &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
    behind: &[&[0., 1., 1., 1.], &[1., 0., 1., 1.], &[1., 1., 0., 1.], &[1., 1., 1., 0.]],
    mirrored: &[1, 0, 2, 3],
    as_box: &[0, 1, 2, 2, 3, 3, 3, 3],
};

pub const PYRAMID: Shape = Shape {
    name: "pyramid",
    dimension: 3,
    corners: 5,
    faces: &[&[3, 0, 4], &[1, 2, 4], &[0, 1, 4], &[2, 3, 4], &[0, 3, 2, 1]],
    opposite_pairs: 2,
    dual_faces: &[[0, 2], [0, 3], [1, 2], [1, 3], [0, 4], [1, 4], [2, 4], [3, 4]],
    behind: &[
        &[0., 1., 0., 0., 2. / 3.],
        &[1., 0., 0., 0., 2. / 3.],
        &[0., 0., 0., 1., 2. / 3.],
        &[0., 0., 1., 0., 2. / 3.],
        &[0.75, 0.75, 0.75, 0.75, 0.],
    ],
    mirrored: &[1, 0, 3, 2, 4],
    as_box: &[0, 1, 2, 3, 4, 4, 4, 4],
};

pub const PRISM: Shape = Shape {
    name: "prism",
    dimension: 3,
    corners: 6,
    faces: &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
    opposite_pairs: 1,
    dual_faces: &[[0, 2], [0, 3], [0, 4], [1, 2], [1, 3], [1, 4], [2, 3], [2, 4], [3, 4]],
    behind: &[
        &[0., 1., 0., 0., 0.],
        &[1., 0., 0., 0., 0.],
        &[0., 0., 0., 1., 1.],
        &[0., 0., 1., 0., 1.],
        &[0., 0., 1., 1., 0.],
    ],
    mirrored: &[1, 0, 2, 4, 3, 5],
    as_box: &[0, 1, 2, 2, 3, 4, 5, 5],
};

#[rustfmt::skip]
pub const HEXAHEDRON: Shape = Shape {
    name: "hexahedron",
    dimension: 3,
    corners: 8,
    faces: &[&[0, 4, 7, 3], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 3, 2, 1], &[4, 5, 6, 7]],
    opposite_pairs: 3,
    dual_faces: &[
        [0, 2], [0, 3], [1, 2], [1, 3], [0, 4], [0, 5], [1, 4], [1, 5], [2, 4], [2, 5], [3, 4], [3, 5],
    ],
    behind: &[
        &[0., 1., 0., 0., 0., 0.], &[1., 0., 0., 0., 0., 0.], &[0., 0., 0., 1., 0., 0.],
        &[0., 0., 1., 0., 0., 0.], &[0., 0., 0., 0., 0., 1.], &[0., 0., 0., 0., 1., 0.],
    ],
    mirrored: &[1, 0, 3, 2, 5, 4, 7, 6],
    as_box: &[0, 1, 2, 3, 4, 5, 6, 7],
};

/// The corners of the unit cube; a quadrilateral has the first four, a segment the first two.
#[rustfmt::skip]
pub const UNIT_CORNERS: [[usize; 3]; 8] = [
    [0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1],
];

impl Shape {
    /// The segment, the quadrilateral or the hexahedron.
    pub const fn box_in(dimension: usize) -> &'static Self {
        match dimension {
            1 => &SEGMENT,
            2 => &QUADRILATERAL,
            _ => &HEXAHEDRON,
        }
    }

    /// A face that has no opposite stands for it, with weights of zero.
    #[inline(always)]
    pub fn opposite(&self, slot: usize) -> usize {
        slot ^ usize::from(slot < 2 * self.opposite_pairs)
    }

    #[inline(always)]
    pub fn is_box(&self) -> bool {
        self.opposite_pairs == self.dimension
    }

    #[inline(always)]
    pub fn slots(&self) -> usize {
        self.faces.len()
    }

    /// Its place in [`SHAPES`].
    pub fn rank(&self) -> usize {
        SHAPES.iter().position(|shape| *shape == self).unwrap_or_default()
    }

    pub fn face_shape(&self, slot: usize) -> &'static Self {
        [&POINT, &SEGMENT, &TRIANGLE, &QUADRILATERAL][self.faces[slot].len() - 1]
    }

    /// The face that is parallel to this one in an undistorted cell.
    pub fn parallel_face(&self, slot: usize) -> Option<usize> {
        let others = self.behind[slot].iter().filter(|&&weight| weight > 0.0);
        (others.count() == 1).then_some(slot ^ 1)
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
