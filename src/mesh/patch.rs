//! The multilinear map of a cell or a face, and its quadrature.

use std::sync::LazyLock;

use glam::DVec3;

use super::shape::{SHAPES, Shape, UNIT_CORNERS};

/// The two-point Gauss rule on [0, 1], exact for cubics.
const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];
/// The small barycentric coordinate in the symmetric rules of degree two: 1/6, and (5 − √5) / 20.
const SIMPLEX_POINT: [f64; 2] = [1.0 / 6.0, 0.138_196_601_125_010_5];

/// Points of the unit box, and weights for the Jacobian there.
type Rule = Vec<([f64; 3], f64)>;

/// Every rule has the symmetries of its shape, so the order of the corners does not matter.
fn rule(shape: &Shape) -> Rule {
    let point_of_simplex = |dimension: usize, corner: usize| {
        let small = SIMPLEX_POINT[dimension - 2];
        let large = 1.0 - dimension as f64 * small;
        let (mut unit, mut weight, mut rest) =
            ([0.0; 3], [1.0 / 6.0, 1.0 / 24.0][dimension - 2], 1.0);
        for axis in (0..dimension).rev() {
            let coordinate = if axis == corner { large } else { small };
            (unit[axis], weight, rest) = (coordinate / rest, weight / rest, rest - coordinate);
        }
        (unit, weight)
    };
    let simplex =
        |dimension| (0..=dimension).map(move |corner| point_of_simplex(dimension, corner));
    match (shape.dimension, shape.corners) {
        (2, 3) | (3, 4) => simplex(shape.dimension).collect(),
        (3, 6) => simplex(2)
            .flat_map(|([u, v, _], weight)| GAUSS.map(|w| ([u, v, w], 0.5 * weight)))
            .collect(),
        _ => {
            let corners = &UNIT_CORNERS[..1 << shape.dimension];
            let weight = 1.0 / corners.len() as f64;
            corners.iter().map(|corner| (corner.map(|side| GAUSS[side]), weight)).collect()
        }
    }
}

/// The map from the unit segment, square or cube. Offsets from the first corner keep the digits
/// of a small cell far from the origin.
pub struct Patch {
    pub origin: DVec3,
    offsets: [DVec3; 8],
    shape: &'static Shape,
}

/// A point of a [`Patch`]'s quadrature rule.
pub struct Station {
    pub offset: DVec3,
    /// Those that the patch lacks are unit axes.
    pub tangents: [DVec3; 3],
    pub weight: f64,
}

impl Station {
    /// Its share of a cell's volume; negative where the cell is inverted.
    pub fn volume(&self) -> f64 {
        let [a, b, c] = self.tangents;
        a.dot(b.cross(c)) * self.weight
    }
}

impl Patch {
    pub fn new(shape: &'static Shape, position: impl Fn(usize) -> DVec3) -> Self {
        let (origin, mut offsets) = (position(0), [DVec3::ZERO; 8]);
        for (offset, &corner) in offsets.iter_mut().zip(shape.as_box) {
            *offset = position(corner) - origin;
        }
        Self { origin, offsets, shape }
    }

    /// The mean of a face's corners.
    pub fn middle(&self) -> DVec3 {
        let corners = &self.offsets[..self.shape.corners];
        self.origin + corners.iter().sum::<DVec3>() / corners.len() as f64
    }

    /// The distance from the first corner to the farthest.
    pub fn reach(&self) -> f64 {
        self.offsets.iter().map(|offset| offset.length_squared()).fold(0.0, f64::max).sqrt()
    }

    #[inline(always)]
    fn at(&self, [u, v, w]: [f64; 3]) -> (DVec3, [DVec3; 3]) {
        let c = &self.offsets;
        let mix = |a: DVec3, b: DVec3, t: f64| a + (b - a) * t;
        let (p0, p1, p2, p3) =
            (mix(c[0], c[1], u), mix(c[3], c[2], u), mix(c[4], c[5], u), mix(c[7], c[6], u));
        let (e0, e1, e2, e3) = (c[1] - c[0], c[2] - c[3], c[5] - c[4], c[6] - c[7]);
        let (bottom, top) = (mix(p0, p1, v), mix(p2, p3, v));
        match self.shape.dimension {
            0 | 1 => (p0, [e0, DVec3::Y, DVec3::Z]),
            2 => (bottom, [mix(e0, e1, v), p1 - p0, DVec3::Z]),
            _ => {
                let along = mix(mix(e0, e1, v), mix(e2, e3, v), w);
                (mix(bottom, top, w), [along, mix(p1 - p0, p3 - p2, w), top - bottom])
            }
        }
    }

    pub fn stations(&self) -> impl Iterator<Item = Station> {
        static RULES: LazyLock<[Rule; SHAPES.len()]> = LazyLock::new(|| SHAPES.map(rule));
        const OF_A_POINT: &[([f64; 3], f64)] = &[([0.0; 3], 1.0)];
        let rule = if self.shape.dimension == 0 { OF_A_POINT } else { &RULES[self.shape.rank()] };
        rule.iter().map(|&(unit, weight)| {
            let (offset, tangents) = self.at(unit);
            Station { offset, tangents, weight }
        })
    }
}
