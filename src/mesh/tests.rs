use std::f64::consts::PI;

use approx::assert_relative_eq;
use proptest::prelude::*;

use super::*;
use crate::Case;
use crate::case::Problem;
use crate::testing::{random_flow, seeded, with};

const BLOCKS: [&str; 2] = [
    include_str!("../../tests/meshes/block-2.2.msh"),
    include_str!("../../tests/meshes/block-4.1.msh"),
];

/// Two unit squares side by side, the second clockwise, with gaps in the node tags.
const SQUARES: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Comments\nany text\n$EndComments\n\
    $Nodes\n6\n1 0 0 0\n2 1 0 0\n3 2 0 0\n14 0 1 0\n15 1 1 0\n16 2 1 0\n$EndNodes\n\
    $Elements\n4\n1 1 2 5 1 1 14\n2 1 2 6 1 3 16\n8 3 2 0 1 1 2 15 14\n9 3 2 0 1 2 15 16 3\n$EndElements\n";

fn read(text: &str, periodic: &[[String; 2]]) -> Result<Mesh> {
    Mesh::new(gmsh::parse("test.msh", text)?, periodic)
}

fn generate(overrides: &str) -> Result<Mesh> {
    let rest = "model.equations=shallow-water; initial.density=1; boundary.default.type=slip; time.steps=1";
    Problem::new(&with(Case::from_toml("")?, &format!("{rest}; {overrides}")))
        .map(|problem| problem.mesh)
}

fn boundaries(mesh: &Mesh) -> Vec<(&str, usize)> {
    mesh.boundary_names().into_iter().zip(mesh.boundary_sizes()).collect()
}

#[test]
fn both_gmsh_formats_give_the_same_mesh() {
    let [old, new] = BLOCKS.map(|text| read(&text.replace('\n', "\r\n"), &[]).unwrap());
    assert_eq!(old.corners, new.corners);
    for mesh in [old, new] {
        assert_eq!(boundaries(&mesh), [("left end", 12), ("12", 12), ("unnamed", 48)]);
        assert_eq!(mesh.find_boundary("7"), Some(0));
        assert_relative_eq!(mesh.volumes.iter().sum::<f64>(), 2.0, epsilon = 1e-13);
    }
}

#[test]
fn clockwise_cells_are_turned_and_named_pairs_are_joined() {
    let mesh = read(&SQUARES.replace("16", "9000000016"), &[]).unwrap();
    assert_eq!((mesh.volumes.as_slice(), mesh.face_count()), (&[1.0, 1.0][..], 7));
    let ring = read(SQUARES, &[["5".to_owned(), "6".to_owned()]]).unwrap();
    assert_eq!((boundaries(&ring), ring.face_count()), (vec![("unnamed", 4)], 6));
}

#[test]
fn parts_that_touch_without_sharing_nodes_get_a_warning() {
    let apart = SQUARES
        .replace("$Nodes\n6\n", "$Nodes\n8\n20 1 0 0\n21 1 1 0\n")
        .replace("2 15 16 3", "20 21 16 3");
    assert!(read(&apart, &[]).unwrap().warnings[0].contains("two boundary nodes lie at (1, "));
    assert!(read(SQUARES, &[]).unwrap().warnings.is_empty());
}

#[test]
fn faulty_files_are_refused_with_the_place() {
    let cases = [
        ("2.2 0 8", "2.2 1 8", "binary Gmsh files cannot be read\n  --> test.msh:2"),
        ("2.2 0 8", "4 0 8", "format 4 cannot be read"),
        ("$MeshFormat", "Point(1)", "not a Gmsh mesh"),
        ("3 2 0 0", "3 2,0 0 0", "found `2,0`\n  --> test.msh:11"),
        ("3 2 0 0", "3 nan 0 0", "node 3 is at"),
        ("3 2 0 0", "2 2 0 0", "node 2 is listed twice"),
        ("3 2 0 0", "3 2 0 1", "plane of constant z"),
        ("16 3\n$EndElements\n", "16 3\n", "the file ends"),
        ("15 16 3", "15 16", "the end of the line"),
        ("15 16 3", "15 16 99", "uses node 99"),
        ("9 3 2 0 1 2 15 16 3", "9 2 2 0 1 2 15 16", "element 9 is a triangle"),
        ("2 15 16 3", "2 15 3 16", "(element 9) at (1.5, 0.5) is flat or tangled"),
        ("2 15 16 3", "2 15 14 1", "overlaps"),
        (
            "1 1 2 5 1 1 14\n2 1 2 6 1 3 16",
            "6 3 2 0 1 2 15 14 1\n7 3 2 0 1 15 14 1 2",
            "three cells share a face",
        ),
        ("$Nodes\n6", "$Nodes\n99999999999999", "found `$EndNodes`"),
    ];
    for (good, bad, expected) in cases {
        let message = read(&SQUARES.replace(good, bad), &[]).err().unwrap().to_string();
        assert!(message.contains(expected) && message.contains("help: "), "{message}");
    }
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
        let quality = quality::MeshReport::new(&mesh).quality;
        assert!(quality.min_scaled_jacobian > 0.6);
        assert!(quality.max_cell_measure > coarsening * coarsening * quality.min_cell_measure);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    /// The divergence theorem, for a constant and for the position.
    #[test]
    fn cells_are_closed_and_fill_the_period(flow in random_flow()) {
        let mesh = Problem::new(&flow.case()).unwrap().mesh;
        for cell in 0..mesh.cell_count() {
            let normals = (0..mesh.slots()).map(|slot| mesh.face_normal(cell, slot));
            prop_assert!(normals.clone().sum::<DVec3>().length() < 1e-15);
            let flux: f64 = normals.enumerate().map(|(slot, normal)| normal.dot(mesh.face_centre(cell, slot))).sum();
            prop_assert!((flux / mesh.dimension() as f64 - mesh.volumes[cell]).abs() < 1e-14);
        }
        prop_assert!(!flow.periodic || (mesh.volumes.iter().sum::<f64>() - 1.0).abs() < 1e-13);
    }

    #[test]
    fn damaged_files_are_read_or_refused_with_a_cure(
        format in 0..2usize,
        place in any::<prop::sample::Index>(),
        length in 0..30usize,
        insert in "[-0-9.e$ \n]{0,6}",
    ) {
        let text = BLOCKS[format];
        let start = place.index(text.len());
        let damaged = [&text[..start], &insert, &text[(start + length).min(text.len())..]].concat();
        match read(&damaged, &[]) {
            Ok(mesh) => prop_assert!(mesh.volumes.iter().all(|&volume| volume > 0.0)),
            Err(error) => prop_assert!(error.to_string().contains("help: ")),
        }
    }
}
