use std::f64::consts::PI;

use approx::assert_relative_eq;
use glam::DMat3;
use proptest::prelude::*;

use super::shape::{PRISM, PYRAMID, SHAPES, TETRAHEDRON, TRIANGLE, UNIT_CORNERS};
use super::*;
use crate::Case;
use crate::case::Problem;
use crate::testing::{random_flow, seeded, with};

fn generate(overrides: &str) -> Result<Mesh> {
    let rest = "model.equations=shallow-water; initial.density=1; boundary.default.type=slip; time.steps=1";
    Problem::new(&with(Case::from_toml("")?, &format!("{rest}; {overrides}")))
        .map(|problem| problem.mesh)
}

pub(super) fn boundaries(mesh: &Mesh) -> Vec<(&str, usize)> {
    mesh.boundary_names().into_iter().zip(mesh.boundary_sizes()).collect()
}

#[test]
fn boxes_can_be_mapped_cut_and_scaled() {
    let mesh = generate(
        "mesh={box.cells=[4,4], map=['2*x','y^2'], remove='x > 1 and y < 0.25', scale=0.5}",
    )
    .unwrap();
    assert_eq!(
        boundaries(&mesh),
        [("xmin", 4), ("xmax", 2), ("ymin", 2), ("ymax", 4), ("obstacle", 4)]
    );
    assert_relative_eq!(mesh.volumes.iter().sum::<f64>(), 1.75 / 4.0);

    let single = generate("mesh={box.cells=[1,1,1], periodic=['x','y','z']}").unwrap();
    assert_eq!((single.face_count(), single.boundaries.len()), (3, 0));
    let mismatch =
        generate("mesh={box.cells=[4,4], map=['x','y*(1+x)'], periodic=['x']}").err().unwrap();
    assert!(mismatch.to_string().contains("has no partner"));
}

#[test]
fn the_cylinder_channel_is_graded_and_well_shaped() {
    for (around, first_layer, coarsening) in [(8, 1.0, 1.0), (96, 1.0, 2.0), (200, 0.1, 6.0)] {
        let keys =
            format!("cells_around={around}, first_layer={first_layer}, coarsening={coarsening}");
        let mesh = generate(&format!("mesh.cylinder_channel={{{keys}}}")).unwrap();
        assert_eq!(mesh.boundary_names(), ["xmin", "xmax", "ymin", "ymax", "cylinder"]);
        assert_eq!(mesh.boundary_sizes()[4], around);
        let polygon = 0.5 * around as f64 * 0.05 * 0.05 * (2.0 * PI / around as f64).sin();
        assert_relative_eq!(
            mesh.volumes.iter().sum::<f64>(),
            2.2 * 0.41 - polygon,
            epsilon = 1e-12
        );
        let quality = report::MeshReport::new(&mesh, &[]).quality;
        assert!(quality.min_scaled_jacobian > 0.6);
        assert!(quality.max_cell_measure > coarsening * coarsening * quality.min_cell_measure);
    }
}

fn one_cell(shape: &'static Shape, stretch: DMat3) -> RawMesh {
    let corner = |corner: usize| {
        // A merged corner lies in the middle of those that it stands for.
        let merged = (0..shape.as_box.len()).filter(|&place| shape.as_box[place] == corner);
        let sum: DVec3 = merged
            .clone()
            .map(|place| DVec3::from(UNIT_CORNERS[place].map(|side| side as f64)))
            .sum();
        stretch * sum / merged.count() as f64
    };
    RawMesh {
        nodes: (0..shape.corners).map(corner).collect(),
        cells: CellList::of_one_shape(shape, (0..shape.corners as u32).collect()),
        ..RawMesh::default()
    }
}

#[test]
fn every_shape_has_its_volume_and_the_weights_behind_its_faces() {
    let stretch =
        DMat3::from_cols(DVec3::X * -2.0, DVec3::new(0.5, 1.0, 0.0), DVec3::new(0.3, 0.2, 1.0));
    for (shape, volume) in SHAPES.into_iter().zip([2.0, 1.0, 2.0, 1.0 / 3.0, 2.0 / 3.0, 1.0, 2.0]) {
        let mesh = Draft::new(one_cell(shape, stretch)).unwrap().finish();
        assert_eq!(mesh.given.turned_cells, 1);
        assert_relative_eq!(mesh.volumes[0], volume, epsilon = 1e-15);
        let outwards = |slot| mesh.face_centre(0, slot) - mesh.centroids[0];
        for slot in mesh.slots(0) {
            let behind: DVec3 =
                mesh.slots(0).map(|other| -outwards(other) * shape.behind[slot][other]).sum();
            assert!(behind.distance(outwards(slot)) < 1e-15, "{}", shape.name);
            assert!(outwards(slot).dot(mesh.face_normal(0, slot)) > 0.0);
        }
        assert!(mesh.scaled_jacobian(0) > 0.1 && mesh.scaled_jacobian(0) <= 1.0);
    }
}

#[test]
fn regular_cells_have_a_scaled_jacobian_of_one() {
    for (shape, height) in [
        (&TRIANGLE, 1.0),
        (&PRISM, 1.0),
        (&TETRAHEDRON, (2.0_f64 / 3.0).sqrt()),
        (&PYRAMID, 0.5_f64.sqrt()),
    ] {
        let depth = if shape == &PYRAMID { 1.0 } else { 0.75_f64.sqrt() };
        let mut raw = one_cell(shape, DMat3::from_diagonal(DVec3::new(1.0, depth, height)));
        if shape == &TETRAHEDRON {
            raw.nodes[3].y = depth / 3.0;
        }
        let mesh = Draft::new(raw).unwrap().finish();
        assert_relative_eq!(mesh.scaled_jacobian(0), 1.0, epsilon = 1e-14);
        assert_relative_eq!(mesh.aspect_ratio(0), 1.0, epsilon = 1e-14);
    }
}

#[test]
fn an_expression_selects_faces_for_a_condition_or_a_periodic_pair() {
    let selections = "mesh.box.cells=[4,4]; boundary.slot={where='x < 1e-9 and y > 0.5', type='outflow'}; \
        boundary.a.where='x < 1e-9'; boundary.b.where='x > 0.999 and y < 0.5'";
    let open = generate(selections).unwrap();
    assert_eq!(
        boundaries(&open),
        [("xmax", 2), ("ymin", 4), ("ymax", 4), ("slot", 2), ("a", 2), ("b", 2)]
    );
    let joined = generate(&format!("{selections}; mesh.periodic=[['a','b']]")).unwrap();
    assert_eq!((joined.face_count(), joined.boundaries.len()), (38, 4));
    for (mistake, expected) in [
        ("boundary.c.where='x > 2'", "selects no face for `c`"),
        ("boundary.ymin.where='x > 0.5'", "already has a boundary `ymin`"),
        ("boundary.default.where='x > 0.5'", "a name of its own"),
        ("boundary.xmin.type=slip", "`xmin` has no faces left"),
    ] {
        let message = generate(&format!("{selections}; {mistake}")).err().unwrap().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    /// The divergence theorem, for a constant and for the position.
    #[test]
    fn cells_are_closed_and_fill_the_period(flow in random_flow()) {
        let mesh = Problem::new(&flow.case()).unwrap().mesh;
        for cell in 0..mesh.cell_count() {
            let normals = mesh.slots(cell).map(|slot| mesh.face_normal(cell, slot));
            prop_assert!(normals.clone().sum::<DVec3>().length() < 1e-15);
            let flux: f64 = normals.enumerate().map(|(slot, normal)| normal.dot(mesh.face_centre(cell, slot))).sum();
            prop_assert!((flux / mesh.dimension() as f64 - mesh.volumes[cell]).abs() < 1e-14);
        }
        let sides = flow.cells.iter().map(|&count| if flow.mesh_file.is_some() { count as f64 / flow.cells[0] as f64 } else { 1.0 });
        prop_assert!(!flow.periodic || (mesh.volumes.iter().sum::<f64>() / sides.product::<f64>() - 1.0).abs() < 1e-13);
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn refining_keeps_the_volume_and_the_boundaries(flow in random_flow().prop_filter("a file", |flow| flow.mesh_file.is_some())) {
        let [coarse, fine] = [0, 1].map(|times| Problem::new(&with(flow.case(), &format!("mesh.refine={times}"))).unwrap().mesh);
        let parts = 1 << (coarse.dimension() - 1);
        prop_assert!(fine.warnings.is_empty() && fine.cell_count() >= 2 * parts * coarse.cell_count());
        prop_assert!((fine.volumes.iter().sum::<f64>() / coarse.volumes.iter().sum::<f64>() - 1.0).abs() < 1e-13);
        prop_assert_eq!(boundaries(&fine), boundaries(&coarse).into_iter().map(|(name, size)| (name, parts * size)).collect::<Vec<_>>());
    }
}

#[test]
fn equal_cells_share_their_geometry_to_the_last_bit() {
    let is_shared = |mesh: &Mesh| {
        mesh.half_faces().all(|(cell, slot)| {
            mesh.face_normal(cell, slot) == mesh.face_normal(0, slot)
                && mesh.volumes[cell] == mesh.volumes[0]
        })
    };
    let sheared =
        generate("mesh={box={cells=[7,11], min=[0.3,-0.1]}, map=['x+0.3*y','y']}").unwrap();
    assert!(is_shared(&sheared));
    assert_relative_eq!(sheared.volume(), 0.7 * 1.1, max_relative = 1e-14);
    assert!(sheared.face_normal(0, 1).abs_diff_eq(DVec3::new(0.1, -0.03, 0.0), 1e-16));
    assert!(!is_shared(&generate("mesh={box.cells=[7,11], map=['x+1e-8*x^2','y']}").unwrap()));
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn the_curve_gives_each_rank_an_equal_and_compact_part(side in 24..48usize, ranks in 2..9usize) {
        let mesh = generate(&format!("mesh.box.cells=[{side},{side}]")).unwrap();
        let owners = partition::along_curve(&mesh, ranks);
        for rank in 0..ranks as u32 {
            let cells = owners.iter().filter(|&&owner| owner == rank).count();
            prop_assert!(cells.abs_diff(side * side / ranks) <= 1);
            let is_cut = |&(cell, slot): &(usize, usize)| owners[cell] == rank && mesh.step_across(cell, slot).is_some_and(|(other, _)| owners[other] != rank);
            prop_assert!(mesh.half_faces().filter(is_cut).count() as f64 <= 6.0 * (cells as f64).sqrt());
        }
    }
}
