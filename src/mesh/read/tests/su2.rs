use super::*;

fn channel() -> String {
    String::from_utf8(sample("faults/title-line.su2")).unwrap()
}

#[test]
fn files_are_read_as_people_type_them() {
    let text = channel();
    for form in [
        text.replace("Channel, two cells", "2 cells\n(a channel)\n*** NDIME below ***"),
        text.replace("MARKER_", "MARKER"),
        text.replace("= ", " = ").to_lowercase(),
        text.replace("NDIME= 2", "NDIME=2 % flat\n# the cells\nand more words"),
        text,
    ] {
        let mesh = load(form).unwrap();
        assert_eq!(boundaries(&mesh), [("inlet", 1), ("outlet", 1), ("unnamed", 4)]);
        assert!(mesh.warnings.is_empty());
    }
    assert!(!is_mesh(b"[define]\nndime = 2\n"));
}

#[test]
fn a_marker_without_a_face_is_refused() {
    assert_refused(sample("faults/marker-without-face.su2"), "no element of the boundary `outlet`");
}

#[test]
fn markers_of_halo_points_are_skipped() {
    let halo = "NMARK= 3\nMARKER_TAG= SEND_RECEIVE\nMARKER_ELEMS= 2\nSEND_TO= -1\n1 0 1\n1 3 1";
    let mesh = load(channel().replace("NMARK= 2", halo)).unwrap();
    assert_eq!(boundaries(&mesh), [("inlet", 1), ("outlet", 1), ("unnamed", 4)]);
    assert!(mesh.warnings.len() == 1 && mesh.warnings[0].contains("SEND_TO"));
}

#[test]
fn zones_are_separate_bodies() {
    let first = format!("NZONE= 2\nIZONE= 1\n{}FFD_NBOX= 1\n0 0 0\nIZONE= 2\n", channel());
    let above =
        channel().replace("0 0 0\n1 0 1\n2 0 2", "0 2 0\n1 2 1\n2 2 2").replace("outlet", "exit");
    let mesh = load(format!("{first}{above}")).unwrap();
    assert_eq!(boundaries(&mesh), [("inlet", 2), ("outlet", 1), ("exit", 1), ("unnamed", 8)]);
    assert!(mesh.warnings[0].contains("2 zones are read as separate bodies"));
    assert_refused(first.replace("9 1 2 5 4", "9 1 2 6 4") + &above, "uses node 6, but has 6");
    assert_refused(first + &channel(), "twice");
}

#[test]
fn higher_order_elements_give_their_corners() {
    type Has = fn([usize; 3]) -> bool;
    // Cubic elements on a lattice of unit steps, with the height of a pyramid's apex as its 3.
    let elements: [(usize, u32, Has, f64); 6] = [
        (2, 205, |[i, j, k]| k == 0 && i + j <= 3, 4.5),
        (2, 40209, |[_, _, k]| k == 0, 9.0),
        (3, 210, |[i, j, k]| i + j + k <= 3, 4.5),
        (3, 214, |[i, j, k]| i.max(j) + k <= 3, 9.0),
        (3, 213, |[i, j, _]| i + j <= 3, 13.5),
        (3, 212, |_| true, 27.0),
    ];
    for (dimension, code, has, measure) in elements {
        let lattice = (0..64).map(|index| [index % 4, index / 4 % 4, index / 16]);
        let points: Vec<_> =
            lattice.filter(|&point| has(point)).map(|[i, j, k]| format!("{i} {j} {k}\n")).collect();
        let nodes: String = (0..points.len()).map(|node| format!(" {node}")).collect();
        let markers = ["1\nMARKER_TAG= floor\nMARKER_ELEMS= 1\n203 0 1 2 3", "0"][dimension - 2];
        let (count, points) = (points.len(), points.concat());
        let text = format!(
            "NDIME= {dimension}\nNELEM= 1\n{code}{nodes} 0\nNPOIN= {count}\n{points}NMARK= {markers}\n"
        );
        let mesh = load(text).unwrap();
        assert_relative_eq!(mesh.volumes[0], measure, epsilon = 1e-12);
        assert_eq!((mesh.boundaries.len(), mesh.given.turned_cells), (4 - dimension, 0));
        assert!(mesh.warnings.len() == 1 && mesh.warnings[0].contains("higher-order"));
    }
    let quadratic = load(channel().replace("9 0 1 4 3 0", "23 0 1 4 3 0 0 0 0 0")).unwrap();
    assert!(quadratic.cell_count() == 2 && quadratic.warnings[0].contains("higher-order"));
}
