use super::*;

/// Two instances of a cube, the second moved and turned.
pub const ASSEMBLY: &str = "*Heading\ntwo cubes\n** a comment, *NODE\n*Part, name=Cube\n*Node, nset=all\n\
    1, 0., 0., 0.\n2, 1.D0\n3, 1., 1.\n4, , 1.\n\n** between\n5, 0, 0, 1\n6, 1, 0, 1\n7, 1, 1, 1\n8, 0, 1, 1\n\
    *Element,\n type=c3d8r\n7, 1, 2, 3, 4,\n5, 6, 7, 8\n*Element, type=MASS\n8, 1\n\
    *Elset, elset=Body, generate\n1, 9999999999, 1\n*Nset, nset=floor, generate\n1, 4\n*End Part\n\
    *Assembly, name=A\n*Instance, name=One, part=cube\n*End Instance\n\
    *Instance, name=Two, part=Cube\n3, 0, 0\n3, 0, 0, 3, 0, 1, 90\n*End Instance\n\
    *Elset, elset=_in, internal, instance=Two\n7,\n*Surface, type=ELEMENT, name=\"in, let\"\n_IN, S4\n\
    *Surface, name=lid\nOne.Body, S2\ntwo.7, S2\n*End Assembly\n*Step\n*Node Output\nU\n*End Step\n";

#[test]
fn what_gmsh_writes_is_read() {
    let block = load(sample("converted/block.inp")).unwrap();
    assert_is_block(&block, ["entrée_d'air", "PhysicalSurface12", "unnamed"]);
    let ring = load(sample("converted/ring-curved.inp")).unwrap();
    assert_eq!(boundaries(&ring), [("floor", 3), ("left", 3), ("right", 3), ("unnamed", 3)]);
}

#[test]
fn instances_are_placed_and_surfaces_and_node_sets_are_boundaries() {
    let mesh = load(ASSEMBLY).unwrap();
    assert_eq!(boundaries(&mesh), [("in, let", 1), ("lid", 2), ("floor", 2), ("unnamed", 7)]);
    assert!(mesh.warnings.is_empty());
    let (cell, slot, _) = mesh.boundary_faces().find(|face| face.2 == 0).unwrap();
    assert!(mesh.face_centre(cell, slot).distance([2.5, 1.0, 0.5].into()) < 1e-12);
    let lost = load(ASSEMBLY.replace("_IN, S4", "One.99, S4")).unwrap();
    assert_eq!(lost.warnings, ["the file names `in, let`, but lists no faces there"]);
}

/// The nodes of each side are those in Abaqus's manual.
#[test]
fn every_side_of_every_shape_is_the_right_face() {
    let (square, top) = ("0,0,0 1,0,0 1,1,0 0,1,0", "0,0,1 1,0,1 1,1,1 0,1,1");
    for (kind, points, sides) in [
        ("CPE3", "0,0 1,0 0,1", "12 23 31"),
        ("CAX4R", square, "12 23 34 41"),
        ("DC3D4", "0,0,0 1,0,0 0,1,0 0,0,1", "123 142 243 341"),
        ("C3D5", &format!("{square} 0,0,1"), "1234 152 253 354 451"),
        ("FC3D6", "0,0,0 1,0,0 0,1,0 0,0,1 1,0,1 0,1,1", "123 465 1452 2563 3641"),
        ("C3D8I", &format!("{square} {top}"), "1234 5876 1562 2673 3784 4851"),
    ] {
        let nodes: String =
            (1..).zip(points.split(' ')).map(|(node, point)| format!("{node},{point}\n")).collect();
        let corners: String = (1..=nodes.lines().count()).map(|node| format!(",{node}")).collect();
        for (side, expected) in (1..).zip(sides.split(' ')) {
            let deck = format!(
                "*NODE\n{nodes}*ELEMENT,TYPE={kind}\n1{corners}\n*SURFACE,NAME=a\n1,S{side}"
            );
            let raw = parse("", deck.as_bytes(), Budget::MESH_ALONE).unwrap();
            let face =
                crate::mesh::FaceKey::new(expected.bytes().map(|digit| u32::from(digit - b'1')));
            assert_eq!(raw.tagged[0].1, [face], "S{side} of {kind}");
        }
    }
}

#[test]
fn included_files_are_read_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write(
        "main.inp",
        "*NODE\n1,0,0\n*INCLUDE, INPUT=more.txt\n3,0,2\n*ELEMENT, TYPE=CPS3, INPUT=cells.txt",
    );
    write("cells.txt", "1,1,2,3");
    let outcome = || open(&folder.path().join("main.inp")).map_err(|error| error.to_string());
    assert!(outcome().err().unwrap().contains("main.inp:3"));
    for (text, expected) in
        [("\n2,one,0", "more.txt:2"), ("*include, input=more.txt", "includes itself")]
    {
        write("more.txt", text);
        assert!(outcome().err().unwrap().contains(expected));
    }
    write("more.txt", "\u{feff}2,1,0\r\n");
    assert_relative_eq!(outcome().unwrap().volumes[0], 1.0, epsilon = 1e-12);
}

#[test]
fn faulty_decks_are_refused_with_the_place() {
    for (good, bad, expected) in [
        ("c3d8r", "U1", "element type U1 cannot be read\n  --> test.msh:16"),
        ("5, 6, 7, 8\n", "5, 6\n", "its 8 nodes\n  --> test.msh:18"),
        ("5, 6, 7, 8\n", "5, 6, 7, 9\n", "uses node 9"),
        ("3, 1., 1.", "2, 1., 1.", "node 2 is listed twice"),
        ("*End Part", "*NGEN\n1, 9\n*End Part", "*NGEN cannot be read"),
        ("nset=all", "system=C", "polar coordinates"),
        ("part=cube", "part=ball", "no part `ball`"),
        ("_IN, S4", "_out, S4", "no set `_out`"),
        ("_IN, S4", "_IN, S7", "has no side 7"),
        ("3, 0, 0\n3, 0, 0, 3, 0, 1, 90\n", "", "twice"),
    ] {
        assert_refused(ASSEMBLY.replace(good, bad), expected);
    }
    let deck = sample("converted/block.inp");
    assert_refused(&deck[..deck.len() / 10], "the file has no cells");
    assert_refused(&deck[..memmem::find(&deck, b"C3D8").unwrap() + 30], "cut short");
}
