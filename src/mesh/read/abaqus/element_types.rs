//! Abaqus's element types, whose names give their family and their number of nodes.

use crate::mesh::shape::{
    HEXAHEDRON, PRISM, PYRAMID, QUADRILATERAL, SEGMENT, Shape, TETRAHEDRON, TRIANGLE,
};

/// The families of each dimension, from 1 on.
#[rustfmt::skip]
const FAMILIES: [&[&str]; 3] = [
    &["T2D", "T3D", "R2D", "RB2D", "RB3D", "RAX", "DC1D", "DCC1D", "AC1D", "F2D", "FAX", "MAX"],
    &[
        "CPS", "CPE", "CPEG", "CAX", "CGAX", "DC2D", "DCC2D", "DCAX", "DCCAX", "AC2D", "ACAX", "EMC2D",
        "COH2D", "COHAX", "S", "STRI", "DS", "M3D", "SFM3D", "R3D",
    ],
    &[
        "C3D", "DC3D", "DCC3D", "AC3D", "FC3D", "F3D", "EC3D", "EMC3D", "Q3D", "QC3D", "COH3D", "SC",
        "CSS",
    ],
];
/// Masses, springs and the like, which fill no space.
const DISCRETE: [&str; 9] =
    ["MASS", "ROTARYI", "HEATCAP", "SPRING", "DASHPOT", "CONN", "DCOUP", "GAP", "JOINT"];

pub fn is_discrete(name: &str) -> bool {
    DISCRETE.iter().any(|family| name.starts_with(family))
}

/// The shape of a type, and its number of nodes. The name is in capitals.
pub fn element_type(name: &str) -> Option<(&'static Shape, usize)> {
    let number_after = |family: &str| {
        let rest = name.strip_prefix(family)?;
        rest[..rest.bytes().take_while(u8::is_ascii_digit).count()].parse::<usize>().ok()
    };
    // A beam's digits are the dimension of its space, and its order.
    if let Some(digits) = number_after("B").or_else(|| number_after("PIPE")) {
        return Some((&SEGMENT, if digits % 10 == 2 { 3 } else { 2 }));
    }
    let mut families = (1..).zip(FAMILIES);
    let (dimension, nodes) = match name {
        "STRI65" => (2, 6),
        _ => families.find_map(|(dimension, names)| {
            Some((dimension, names.iter().find_map(|family| number_after(family))?))
        })?,
    };
    let shape = match (dimension, nodes) {
        (1, 2 | 3) => &SEGMENT,
        (2, 3 | 6) => &TRIANGLE,
        (2, 4 | 8 | 9) => &QUADRILATERAL,
        (3, 4 | 10) => &TETRAHEDRON,
        (3, 5 | 13) => &PYRAMID,
        (3, 6 | 15) => &PRISM,
        (3, 8 | 20 | 27) => &HEXAHEDRON,
        _ => return None,
    };
    Some((shape, nodes))
}

/// The slot of the face that Abaqus calls S1, S2 and so on.
pub fn slot_of_side(shape: &Shape, side: usize) -> Option<usize> {
    let slots: &[usize] = match (shape.dimension, shape.corners) {
        (1, _) => &[0, 1],
        (2, 3) => &[0, 1, 2],
        (2, _) => &[2, 1, 3, 0],
        (_, 4) => &[0, 1, 3, 2],
        (_, 5) => &[4, 2, 1, 3, 0],
        (_, 6) => &[0, 1, 2, 3, 4],
        _ => &[4, 5, 2, 1, 3, 0],
    };
    slots.get(side.checked_sub(1)?).copied()
}
