use super::*;

/// A square and two triangles, periodic along x. `real_size` is 0 for text.
pub fn strip(real_size: usize) -> Vec<u8> {
    let section = |index: usize, header: &str, text: String, bytes: Vec<u8>| match real_size {
        0 => format!("({index}({header})(\n{text}))\n").into_bytes(),
        _ => {
            let index = index + 1000 + 250 * real_size;
            let end = format!(")\nEnd of Binary Section   {index})\n");
            [format!("({index} ({header})\n(").into_bytes(), bytes, end.into_bytes()].concat()
        }
    };
    let integers = |index, header, values: &[u32]| {
        let text = values.iter().map(|value| format!("{value:x} ")).collect();
        section(index, header, text, values.iter().flat_map(|value| value.to_le_bytes()).collect())
    };
    let nodes = |header, values: [f64; 6]| {
        let bytes = values.map(|value| match real_size {
            4 => (value as f32).to_le_bytes().to_vec(),
            _ => value.to_le_bytes().to_vec(),
        });
        section(10, header, values.map(|value| format!("{value:e} ")).concat(), bytes.concat())
    };
    [
        b"(0 \"a :) in C:\\cases\\\")\n(2 2)\n(37 ((title \"a \\\" and a (\")))\n(10 (0 1 6 0))\n(13 (0 1 8 0))\n".to_vec(),
        nodes("2 4 6 1", [0., 1., 1., 1., 2., 1.]),
        nodes("1 1 3 1 2", [0., 0., 1., 0., 2., 0.]),
        // These would be brackets and a quote in text.
        integers(12, "7 1 3 1 0", &[0x29, 0x29, 0x22]),
        integers(13, "10 5 8 3 0", &[2, 1, 2, 1, 0, 2, 2, 3, 2, 0, 2, 4, 5, 0, 1, 2, 5, 6, 0, 3]),
        integers(13, "3 1 2 2 2", &[2, 5, 1, 3, 2, 6, 3, 2]),
        integers(13, "a 3 3 c 2", &[4, 1, 1, 0]),
        integers(13, "b 4 4 8 2", &[3, 6, 2, 0]),
        integers(18, "1 1 a b", &[3, 4]),
        b"(45 (7 fluid air)())\n(45 (10 periodic left)())\n(39 (16 wall side-walls 1)((a . 1)))\n".to_vec(),
    ]
    .concat()
}

#[test]
fn what_openfoam_writes_is_read() {
    let mesh = load(sample("converted/block-fluent.msh")).unwrap();
    assert_is_block(&mesh, ["patch0", "inlet", "defaultFaces"]);
    assert!(mesh.warnings.is_empty());
}

#[test]
fn text_and_binary_sections_give_the_same_periodic_strip() {
    for bytes in [0, 4, 8].map(strip) {
        let apart = draft(&bytes).unwrap().finish();
        assert_eq!(boundaries(&apart), [("left", 1), ("11", 1), ("side-walls", 4)]);
        assert_eq!((&apart.volumes[..], apart.given.turned_cells), (&[0.5, 0.5, 1.0][..], 0));
        let joined = load(bytes).unwrap();
        assert_eq!((boundaries(&joined), joined.warnings.len()), (vec![("side-walls", 4)], 0));
    }
}

#[test]
fn faulty_files_are_refused_with_the_place() {
    let text = String::from_utf8(strip(0)).unwrap();
    for (good, bad, expected) in [
        ("(2 2)", "(2 2)\n(59 (1 1 3 4)(2 2 3))", "hanging nodes\n  --> test.msh:3"),
        ("2 5 1 3 ", "2 5 1 2 ", "cell 2 at (1.5, 0.375, 0), with 4 faces, is a general polygon"),
        ("2 5 1 3 ", "2 g 1 3 ", "expected a node's number but found `g`\n  --> test.msh:15"),
        ("2 5 1 3 ", "2 f 1 3 ", "uses node 15, but there are 6"),
        ("2 5 1 3 ", "2 5 1 fffffff ", "between 268435455 cells"),
        ("(1 1 3 1 2)", "(1 1 fffffff 1 2)", "claims 268435455 nodes"),
        ("(0 1 8 0)", "(0 1 9 0)", "lists 8 faces, and declares 9"),
    ] {
        assert_refused(text.replace(good, bad), expected);
    }
}

#[test]
fn files_that_are_cut_short_are_refused() {
    for bytes in [sample("converted/block-fluent.msh"), strip(0), strip(8)] {
        let last_faces = memmem::rfind(&bytes, b"13 (").max(memmem::rfind(&bytes, b"13(")).unwrap();
        for length in (2..last_faces + 20).step_by(bytes.len() / 100) {
            assert_refused(&bytes[..length], "cut short");
        }
    }
}
