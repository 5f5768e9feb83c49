mod abaqus;
mod fluent;
mod foam;
mod gmsh;
mod overlaps;
mod packed;
mod su2;
mod vtk;

use std::path::PathBuf;
use std::sync::LazyLock;

use approx::assert_relative_eq;
use proptest::prelude::*;

use super::*;
use crate::mesh::tests::boundaries;
use crate::mesh::{Draft, Mesh};
use crate::testing::{damage, seeded};

/// Two meshes as Gmsh, VTK and meshio save them; see `make.py` there.
static FILES: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/meshes/formats");
    let mut names: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.retain(|name| !name.ends_with(".geo") && !name.ends_with(".py"));
    names.sort();
    assert_eq!(names.len(), 24);
    names
        .into_iter()
        .map(|name| (name.clone(), std::fs::read(folder.join(name)).unwrap()))
        .collect()
});

/// A square and two triangles side by side, the last clockwise, with gaps in the node tags.
const STRIP: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Comments\nany text\n$EndComments\n\
    $Nodes\n6\n1 0 0 0\n2 1 0 0\n3 2 0 0\n14 0 1 0\n15 1 1 0\n16 2 1 0\n$EndNodes\n\
    $Elements\n5\n1 1 2 5 1 1 14\n2 1 2 6 1 3 16\n7 3 2 0 1 1 2 15 14\n8 2 2 0 1 2 3 16\n9 2 2 0 1 2 15 16\n$EndElements\n";

fn draft(bytes: impl AsRef<[u8]>) -> Result<Draft> {
    Draft::new(parse("test.msh", bytes.as_ref(), Budget::MESH_ALONE)?)
}

/// With the file's own periodic pairs joined.
fn load(bytes: impl AsRef<[u8]>) -> Result<Mesh> {
    let mut draft = draft(bytes)?;
    draft.join_linked().map(|()| draft.finish())
}

fn sample_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/meshes").join(name)
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(sample_path(name)).unwrap()
}

fn open(path: &Path) -> Result<Mesh> {
    let mut draft = Draft::new(read(path, Budget::MESH_ALONE)?)?;
    draft.join_linked().map(|()| draft.finish())
}

/// It is `block.geo`, whose two ends and other sides have those names.
#[track_caller]
fn assert_is_block(mesh: &Mesh, names: [&str; 3]) {
    assert_eq!(boundaries(mesh), [(names[0], 4), (names[1], 4), (names[2], 56)]);
    let counts: Vec<_> = mesh.blocks.iter().map(|block| block.cells.len()).collect();
    assert_eq!((counts, mesh.face_count(), mesh.given.turned_cells), (vec![35, 4, 16, 8], 176, 0));
    assert_relative_eq!(mesh.volumes.iter().sum::<f64>(), 3.0, epsilon = 1e-9);
}

#[track_caller]
fn assert_sound_or_refused(outcome: Result<Mesh>) {
    match outcome {
        Ok(mesh) => assert!(mesh.volumes.iter().all(|&volume| volume > 0.0)),
        Err(error) => assert!(error.to_string().contains("help: "), "{error}"),
    }
}

fn file(name: &str) -> &'static [u8] {
    &FILES.iter().find(|file| file.0 == name).unwrap().1
}

fn text_of(name: &str) -> &'static str {
    std::str::from_utf8(file(name)).unwrap()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, expected: &str) {
    let message = load(bytes).err().unwrap_or_else(|| panic!("no `{expected}`")).to_string();
    assert!(message.contains(expected) && message.contains("help: "), "{message}");
}

#[test]
fn every_format_gives_the_same_block() {
    for (name, bytes) in FILES.iter().filter(|file| file.0.starts_with("block")) {
        let mesh = load(bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        let names = match name.rsplit('.').next() {
            Some("msh") => ["entrée d'air", "12"],
            Some("su2") => ["entrée_d'air", "PhysicalSurface12"],
            _ => ["7", "12"],
        };
        assert_is_block(&mesh, [names[0], names[1], "unnamed"]);
        assert_eq!(mesh.given.tagged_interior_faces, 4, "{name}");
        assert_eq!(
            mesh.warnings.iter().any(|warning| warning.contains("higher-order")),
            name.contains("curved")
        );
    }
}

#[test]
fn line_ends_and_encodings_make_no_difference() {
    for name in [
        "block-2.2-ascii.msh",
        "block-4.1-ascii.msh",
        "block.su2",
        "block-gmsh.vtk",
        "block-ascii.vtu",
    ] {
        let (text, expected) = (text_of(name), load(file(name)).unwrap());
        let forms = [
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', " \t\n").into_bytes(),
            format!("\u{feff}{}", text.trim_end()).into_bytes(),
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
        ];
        for mesh in forms.map(|form| load(form).unwrap_or_else(|error| panic!("{name}: {error}"))) {
            assert_eq!(
                (boundaries(&mesh), &mesh.volumes),
                (boundaries(&expected), &expected.volumes)
            );
        }
    }
}

#[test]
fn clockwise_cells_are_turned_and_named_pairs_are_joined() {
    let mesh = load(STRIP.replace("16", "9000000016")).unwrap();
    assert_eq!(
        (mesh.volumes.as_slice(), mesh.face_count(), mesh.given.turned_cells),
        (&[0.5, 0.5, 1.0][..], 8, 1)
    );
    let mut ring = draft(STRIP).unwrap();
    ring.join_named(&["5".to_owned(), "6".to_owned()]).unwrap();
    ring.join_along(1).unwrap();
    assert_eq!(ring.finish().face_count(), 5);
}

#[test]
fn big_endian_gmsh_and_32_bit_vtk_are_read() {
    let ints =
        |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
    let point = |x: f64, y: f64| [x, y, 0.0].map(f64::to_be_bytes).concat();
    let points = [point(0.0, 0.0), point(2.0, 0.0), point(0.0, 3.0)];
    let nodes: Vec<u8> = (1..)
        .zip(&points)
        .flat_map(|(tag, point)| [ints(&[tag]), point.clone()].concat())
        .collect();
    let gmsh: [&[u8]; 7] = [
        b"$MeshFormat\n2.2 1 8\n",
        &ints(&[1]),
        b"\n$EndMeshFormat\n$Nodes\n3\n",
        &nodes,
        b"\n$EndNodes\n$Elements\n1\n",
        &ints(&[2, 1, 0, 1, 1, 2, 3]),
        b"\n$EndElements\n",
    ];
    let vtk: [&[u8]; 7] = [
        b"# vtk DataFile Version 5.1\n\nBINARY\nDATASET POLYDATA\nPOINTS 3 double\n",
        &points.concat(),
        b"\nPOLYGONS 2 3\nOFFSETS vtktypeint32\n",
        &ints(&[0, 3]),
        b"\nCONNECTIVITY vtktypeint32\n",
        &ints(&[0, 1, 2]),
        b"\n",
    ];
    for parts in [gmsh, vtk] {
        assert_eq!(load(parts.concat()).unwrap().volumes, [3.0]);
    }
}

#[test]
fn parts_that_do_not_meet_face_to_face_get_a_warning() {
    let more_nodes = STRIP.replace("$Nodes\n6\n", "$Nodes\n8\n20 1 0 0\n21 1 0.5 0\n");
    let apart = more_nodes.replace("1 1 2 15 14", "1 1 20 15 14");
    assert!(load(apart).unwrap().warnings[0].contains("two boundary nodes lie at (1, 0)"));
    let hanging = more_nodes
        .replace("$Elements\n5\n", "$Elements\n6\n6 2 0 21 16 15\n")
        .replace("2 15 16", "2 21 16");
    assert!(load(hanging).unwrap().warnings[0].contains("back to back at (1, "));
    assert!(load(STRIP).unwrap().warnings.is_empty());
}

#[test]
fn faulty_files_are_refused_with_the_place() {
    for (good, bad, expected) in [
        ("2.2 0 8", "2.2 1 8", "the header of this binary file is not valid"),
        ("2.2 0 8", "3 0 8", "format 3 cannot be read\n  --> test.msh:2"),
        ("$MeshFormat", "Point(1)", "looks like a Gmsh geometry"),
        ("3 2 0 0", "3 2,0 0 0", "found `2,0`\n  --> test.msh:11\n  help: that is a decimal comma"),
        ("3 2 0 0", "3 nan 0 0", "node 3 is at"),
        ("3 2 0 0", "2 2 0 0", "node 2 is listed twice"),
        ("3 2 0 0", "3 2 0 1", "plane of constant x, y or z"),
        ("16\n$EndElements\n", "16\n", "the file ends\n  --> test.msh:22"),
        ("2 15 16", "2 15", "the line ends\n  --> test.msh:22"),
        ("2 15 16", "2 15 99", "uses node 99"),
        ("9 2 2", "9 34 2", "element type 34 cannot be read"),
        ("1 2 15 14", "1 2 14 15", "(element 7) at (0.5, 0.5) is flat or tangled"),
        ("2 15 16", "1 2 3", "(element 9) at (1, 0) is flat"),
        ("2 15 16", "2 15 15", "(element 9) at (1, 0.6666667) is degenerate"),
        ("2 15 16", "2 15 14", "overlaps"),
        (
            "1 1 2 5 1 1 14\n2 1 2 6 1 3 16",
            "1 2 0 1 2 15\n2 2 0 1 2 16",
            "three cells share a face: cell 0 (element 1)",
        ),
        (
            "$Nodes\n6",
            "$Nodes\n99999999999999",
            "claims 99999999999999 nodes, but only 172 bytes follow",
        ),
        ("$Elements\n5", "$Elements\n4", "expected $EndElements but found `9`"),
    ] {
        assert_refused(STRIP.replace(good, bad), expected);
    }
    for (name, good, bad, expected) in [
        ("block.su2", "NDIME= 3", "NZONE= 2\nNDIME= 3", "expected another zone"),
        ("block.su2", "NELEM= 63", "NELEM= 63000000", "claims 63000000 elements"),
        ("block.su2", "NELEM= 63\n13 ", "NELEM= 63\n13 999", "uses node 999"),
        ("block-gmsh.vtk", "UNSTRUCTURED_GRID", "STRUCTURED_POINTS", "not an unstructured grid"),
        ("block-gmsh.vtk", "POINTS ", "POINTS 99999", "the header claims 99999"),
        ("block-gmsh.vtk", "\n12\n", "\n42\n", "VTK type 42 (Polyhedron)"),
        (
            "block-ascii.vtu",
            "NumberOfCells=\"75",
            "NumberOfCells=\"75000000000",
            "would have 7.500e10 cells",
        ),
        ("block-appended.vtu", "NumberOfPoints=\"", "NumberOfPoints=\"1", "does not hold the"),
        ("block-appended.vtu", "ZLib", "ZSTD", "save the mesh with ZLib"),
    ] {
        assert_refused(text_of(name).replace(good, bad), expected);
    }
}

/// A file that ends between two sections may be a whole mesh with less in it.
#[test]
fn files_that_are_cut_short_are_refused() {
    for (name, bytes) in FILES.iter().filter(|file| file.0.starts_with("block")) {
        for length in (0..bytes.len() - 40).step_by(37) {
            let is_between_sections = name.ends_with(".vtk") && length > bytes.len() / 2;
            match load(&bytes[..length]) {
                Ok(mesh) => {
                    assert!(is_between_sections && mesh.cell_count() == 63, "{name} at {length}")
                }
                Err(error) => assert!(
                    error.to_string().contains("--> test.msh"),
                    "{name} at {length}: {error}"
                ),
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn damaged_files_are_read_or_refused_with_a_cure(damage in damage()) {
        FILES.iter().for_each(|(_, bytes)| assert_sound_or_refused(load(damage.apply(bytes))));
    }
}
