use std::f64::consts::TAU;

use glam::{DQuat, DVec3, dvec3};

use super::*;
use crate::mesh::shape::{Shape, UNIT_CORNERS};

/// A grid of boxes in the unit cube, which `map` moves. Nodes that meet in it are one.
fn body(cells: &[usize], map: impl Fn(DVec3) -> DVec3) -> RawMesh {
    let (shape, mut mesh) = (Shape::box_in(cells.len()), RawMesh::default());
    let counts = [0, 1, 2].map(|axis| cells.get(axis).copied().unwrap_or(1));
    for cell in 0..cells.iter().product() {
        let index = [cell % counts[0], cell / counts[0] % counts[1], cell / counts[0] / counts[1]];
        let node = |corner: &[usize; 3]| {
            let point = map([0, 1, 2]
                .map(|axis| (index[axis] + corner[axis]) as f64 / counts[axis] as f64)
                .into());
            let known = mesh.nodes.iter().position(|other| other.distance(point) < 1e-12);
            mesh.nodes.extend(known.is_none().then_some(point));
            known.unwrap_or(mesh.nodes.len() - 1) as u32
        };
        let corners: Vec<_> = UNIT_CORNERS[..shape.corners].iter().map(node).collect();
        mesh.cells.push(shape, corners);
    }
    mesh
}

/// As a file would give them.
fn together(bodies: impl IntoIterator<Item = RawMesh>) -> RawMesh {
    let mut mesh = RawMesh { may_overlap: true, ..RawMesh::default() };
    for body in bodies {
        let first = mesh.nodes.len() as u32;
        body.cells.iter().for_each(|(shape, corners)| {
            mesh.cells.push(shape, corners.iter().map(|node| first + node))
        });
        mesh.nodes.extend(body.nodes);
    }
    mesh
}

fn overlaps(mesh: RawMesh) -> bool {
    Draft::new(mesh)
        .inspect_err(|error| assert!(error.to_string().contains("twice: cell"), "{error}"))
        .is_err()
}

/// Its y runs from one radius to the other, and its x that many times round.
fn ring(point: DVec3, [inner, outer]: [f64; 2], turns: f64) -> DVec3 {
    let (radius, angle) = (inner + (outer - inner) * point.y, TAU * turns * point.x);
    dvec3(radius * angle.cos(), radius * angle.sin(), point.z)
}

#[test]
fn a_disk_on_top_of_a_channel_is_refused() {
    for expected in ["the mesh covers (0.6", "overlaps cell 113 (element 192)", "BooleanDifference"]
    {
        assert_refused(sample("faults/overlapping-disk.msh"), expected);
    }
    let mut mesh = parse("", &sample("faults/overlapping-disk.msh"), Budget::MESH_ALONE).unwrap();
    assert!(mesh.refine(1, Budget::MESH_ALONE).is_err());
}

#[test]
fn boxes_overlap_unless_they_only_touch() {
    for dimension in 1..=3 {
        let diagonal = DVec3::from_array([0, 1, 2].map(|axis| f64::from(axis < dimension)));
        let axis = [DVec3::X, DVec3::Z, diagonal.normalize()][dimension - 1];
        for (cells, size, shift, expected) in [
            (4, 1.0, DVec3::ZERO, true),
            (1, 0.01, 0.4 * diagonal, true),
            (2, 5.0, -2.0 * diagonal, true),
            (3, 1.0, 0.5 * DVec3::X, true),
            (3, 1.0, 0.98 * diagonal, true),
            (4, 1.0, DVec3::X, false),
            (7, 1.0, DVec3::X + 0.3 * (diagonal - DVec3::X), false),
            (3, 1.0, diagonal, false),
        ] {
            for turn in [0.0, 0.7, 2.0].map(|angle| DQuat::from_axis_angle(axis, angle)) {
                let first = body(&vec![4; dimension], |point| turn * point);
                let second = body(&vec![cells; dimension], |point| turn * (shift + size * point));
                assert_eq!(
                    overlaps(together([first, second])),
                    expected,
                    "{dimension}D, by {shift}"
                );
            }
        }
    }
}

#[test]
fn a_thin_layer_overlaps_its_copy_and_a_spiral_itself() {
    let layer = || body(&[3, 3, 1], |point| point * dvec3(1.0, 1.0, 1e-3));
    assert!(overlaps(together([layer(), layer()])));
    assert!(overlaps(together([body(&[20, 2], |point| ring(point, [1.0, 2.0], 1.1))])));
    assert!(!overlaps(together([body(&[20, 2], |point| ring(point, [1.0, 2.0], 0.999))])));
}

#[test]
fn the_chords_of_a_curved_seam_may_cross() {
    for (dimension, [inside, outside]) in [(2, [40, 7]), (2, [9, 50]), (3, [31, 8]), (3, [12, 13])]
    {
        let rings = |radius: f64| {
            // Where they only touch, the inner ring's cells are much thinner than the sag of a chord.
            let inner =
                body(&[inside, 3, 2][..dimension], |point| ring(point, [0.99, radius], 1.0));
            together([
                inner,
                body(&[outside, 2, 3][..dimension], |point| ring(point, [1.0, 2.0], 1.0)),
            ])
        };
        let mut refined = rings(1.0);
        refined.refine(1, Budget::MESH_ALONE).unwrap();
        assert!(!overlaps(rings(1.0)) && !overlaps(refined), "{inside} in {outside}");
        assert!(overlaps(rings(1.3)), "{inside} in {outside}");
    }
}

#[test]
fn a_thin_wedge_of_cells_or_of_solid_is_no_seam() {
    let degree = 1.0 / 360.0;
    for (cells, turns) in [(1, degree), (1, 0.001 * degree), (12, 1.0 - degree)] {
        let mut fan = together([body(&[cells, 1], |point| ring(point, [0.0, 1.0], turns))]);
        for (_, corners) in std::mem::take(&mut fan.cells).iter() {
            fan.cells.push(&crate::mesh::shape::TRIANGLE, corners[1..].iter().copied());
        }
        assert_eq!(Draft::new(fan).unwrap().finish().warnings, [""; 0]);
    }
}

#[test]
fn a_small_body_is_found_where_the_boundary_is_too_large_to_try_every_face() {
    let count = 120_000;
    let corners = (0..count).flat_map(|cell| [0, 2, 3, 1].map(|corner| 2 * cell + corner));
    let strip = RawMesh {
        nodes: (0..2 * count + 2)
            .map(|node| dvec3((node / 2).into(), (node % 2).into(), 0.0))
            .collect(),
        cells: crate::mesh::CellList::of_one_shape(Shape::box_in(2), corners.collect()),
        ..RawMesh::default()
    };
    assert!(overlaps(together([strip, body(&[1, 1], |point| 0.1 * point + dvec3(7.4, 0.4, 0.0))])));
}
