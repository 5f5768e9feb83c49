use tempfile::TempDir;

use super::*;

const PARTS: [&str; 5] = ["points", "faces", "owner", "neighbour", "boundary"];
const NAMES: [&str; 3] = ["patch0", "inlet", "defaultFaces"];

/// A copy of a case's polyMesh, in which one part has been changed.
fn edited(case: &str, part: &str, edit: impl Fn(&[u8]) -> Vec<u8>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for name in PARTS {
        let file =
            file::File::load(&sample_path(&format!("converted/{case}/constant/polyMesh/{name}")));
        let bytes = file.unwrap().scanner().rest().to_vec();
        std::fs::write(folder.path().join(name), if name == part { edit(&bytes) } else { bytes })
            .unwrap();
    }
    folder
}

fn replaced(case: &str, part: &str, old: &str, new: &str) -> Result<Mesh> {
    let replace = |bytes: &[u8]| str::from_utf8(bytes).unwrap().replacen(old, new, 1).into_bytes();
    open(edited(case, part, replace).path())
}

#[test]
fn a_case_may_be_named_by_any_of_its_folders_and_files() {
    for case in ["block-ascii", "block-binary"] {
        for path in ["", "constant", "constant/polyMesh", "constant/polyMesh/boundary"] {
            let mesh = open(&sample_path(&format!("converted/{case}/{path}"))).unwrap();
            assert_is_block(&mesh, NAMES);
            assert!(mesh.warnings.is_empty());
        }
    }
    let folder = edited("tube", "", <[u8]>::to_vec);
    std::fs::write(folder.path().join("tube.foam"), "").unwrap();
    assert_eq!(open(&folder.path().join("tube.foam")).unwrap().cell_count(), 5);
    std::fs::remove_file(folder.path().join("owner")).unwrap();
    assert!(
        open(folder.path())
            .err()
            .unwrap()
            .to_string()
            .contains("owner, which is a part of the mesh")
    );
    assert!(
        open(&sample_path("faults"))
            .err()
            .unwrap()
            .to_string()
            .contains("has no OpenFOAM polyMesh")
    );
}

#[test]
fn empty_patches_take_away_dimensions_and_cyclic_ones_are_joined() {
    let strip = open(&sample_path("converted/strip/constant/polyMesh/points.gz")).unwrap();
    assert_eq!((strip.dimension(), strip.cell_count(), strip.given.nodes), (2, 8, 15));
    assert_eq!((boundaries(&strip), strip.warnings.len()), (vec![("walls", 8)], 0));
    assert_relative_eq!(strip.volumes.iter().sum::<f64>(), 2.0, epsilon = 1e-12);

    let tube = open(&sample_path("converted/tube")).unwrap();
    assert_eq!(
        (tube.dimension(), &tube.volumes[..], boundaries(&tube)),
        (1, &[1.0; 5][..], vec![("ends", 2)])
    );
    let solid = replaced("block-ascii", "boundary", "patch;", "empty;").unwrap();
    assert!(solid.dimension() == 3 && solid.warnings[0].contains("stays 3D"));
}

#[test]
fn labels_and_scalars_may_have_either_width() {
    let faces = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];
    let points = [0., 0., 0., 6., 0., 0., 0., 1., 0., 0., 0., 1.];
    for (architecture, label, scalar) in
        [("arch \"LSB;label=64;scalar=32\";", 8, 4), ("", 8, 8), ("", 4, 4)]
    {
        let list = |length: usize, bytes: Vec<u8>| {
            [format!("{length}\n(").as_bytes(), &bytes, b")\n"].concat()
        };
        let labels = |values: &[u64]| {
            list(
                values.len(),
                values.iter().flat_map(|value| value.to_le_bytes()[..label].to_vec()).collect(),
            )
        };
        let real = |value: f64| match scalar {
            4 => (value as f32).to_le_bytes().to_vec(),
            _ => value.to_le_bytes().to_vec(),
        };
        let bodies = [
            list(4, points.map(real).concat()),
            list(4, faces.map(|face| labels(&face)).concat()),
            b"4{0}".to_vec(),
            b"0\n// no brackets".to_vec(),
            b"(all { /* a; b */ type wall; inGroups 1(wall); more { nFaces 1; } nFaces 4; startFace 0; })".to_vec(),
        ];
        let folder = tempfile::tempdir().unwrap();
        for (name, body) in PARTS.into_iter().zip(bodies) {
            let header = format!("FoamFile {{ format binary; {architecture} }}\n");
            std::fs::write(folder.path().join(name), [header.into_bytes(), body].concat()).unwrap();
        }
        let mesh = open(folder.path()).unwrap();
        assert_eq!(boundaries(&mesh), [("all", 4)]);
        assert_relative_eq!(mesh.volumes[0], 1.0, epsilon = 1e-12);
    }
}

#[test]
fn polyhedra_and_faulty_parts_are_refused() {
    for (part, old, new, expected) in [
        ("faces", "\n4(", "\n5(1 ", "cell 35 at (1.24, "),
        ("faces", "\n4(", "\n5(1 ", "is a general polyhedron"),
        ("faces", "\n4(", "\n4(99", "a face uses node 99"),
        ("points", "(0 0 0)", "(0 0,5 0)", "points:21\n  help: that is a decimal comma"),
        ("points", "\n56\n", "\n5600000000\n", "claims 5600000000 items"),
        ("boundary", "nFaces          4", "nFaces 400", "`patch0` needs a startFace and nFaces"),
    ] {
        let message = replaced("block-ascii", part, old, new).err().unwrap().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn parts_that_are_cut_short_are_refused() {
    for (case, part) in
        ["block-ascii", "block-binary"].into_iter().flat_map(|case| PARTS.map(|part| (case, part)))
    {
        for tenths in 0..10 {
            let end = |bytes: &[u8]| memchr::memrchr(b')', bytes).unwrap() * tenths / 9;
            let outcome = open(edited(case, part, |bytes| bytes[..end(bytes)].to_vec()).path());
            let message = outcome.err().unwrap().to_string();
            assert!(message.contains(part) && message.contains("cut short"), "{message}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn damaged_parts_are_read_or_refused_with_a_cure(damage in damage(), part in prop::sample::select(&PARTS[..])) {
        for case in ["block-ascii", "block-binary", "strip", "tube"] {
            // Most of a small file is its banner.
            let past_banner = |bytes: &[u8]| damage.apply(&bytes[memmem::find(bytes, b"FoamFile").unwrap()..]);
            assert_sound_or_refused(open(edited(case, part, past_banner).path()));
        }
    }
}
