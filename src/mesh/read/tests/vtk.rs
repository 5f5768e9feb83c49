use super::*;

const STRIP_ENDS: [(&str, usize); 3] = [("1", 1), ("2", 1), ("unnamed", 4)];

#[track_caller]
fn assert_is_strip(bytes: impl AsRef<[u8]>) {
    let mesh = load(bytes).unwrap();
    assert_eq!((mesh.cell_count(), &boundaries(&mesh)[..]), (2, &STRIP_ENDS[..]));
    assert!(mesh.warnings.is_empty(), "{:?}", mesh.warnings);
}

fn strip_with(cell_data: &str) -> String {
    let text = String::from_utf8(sample("faults/unsigned-short.vtk")).unwrap();
    format!("{}CELL_DATA 4\n{cell_data}\n", text.split_once("CELL_DATA").unwrap().0)
}

/// A piece of an XML file: a square whose left side is at `x`, and a segment of that group there.
fn square(x: u32, group: u32, ghost: u32) -> String {
    let array = |name: &str, values: &str| {
        format!("<DataArray type='Int32' Name='{name}' format='ascii'>{values}</DataArray>")
    };
    let side = ["0 3", "1 2"][x.min(1) as usize];
    format!(
        "<Piece NumberOfPoints='4' NumberOfCells='2'><Points>{}</Points><Cells>{}{}{}</Cells><CellData>{}{}</CellData></Piece>",
        array("", &format!("{x} 0 0 {0} 0 0 {0} 1 0 {x} 1 0", x + 1)),
        array("connectivity", &format!("0 1 2 3 {side}")),
        array("offsets", "4 6"),
        array("types", "9 3"),
        array("vtkGhostType", &format!("{ghost} {ghost}")),
        array("boundary", &format!("0 {group}")),
    )
}

fn xml(kind: &str, pieces: &str) -> String {
    format!("<VTKFile type='{kind}'><{kind}>{pieces}</{kind}></VTKFile>")
}

#[test]
fn what_vtk_itself_writes_is_read() {
    for name in ["metadata", "metadata-points", "nan-in-a-field", "unsigned-short", "global-ids"] {
        let text = String::from_utf8(sample(&format!("faults/{name}.vtk"))).unwrap();
        for form in [text.to_lowercase(), text.to_uppercase(), text.replace('\n', "\r\n"), text] {
            assert_is_strip(form);
        }
    }
    assert_is_strip(sample("converted/arrays-ascii.vtk"));
    assert_is_strip(sample("converted/arrays-binary.vtk"));
}

#[test]
fn the_boundaries_are_found_before_and_after_any_other_array() {
    let groups = [
        "SCALARS boundary int\nLOOKUP_TABLE default\n0 0 1 2",
        "SCALARS boundary float 1\nnan nan 1 2",
        "COLOR_SCALARS boundary 1\n0 0 0.00392157 0.00784314",
        "FIELD more 2\nNULL_ARRAY\nboundary 1 4 vtkIdType\n0 0 1 2",
    ];
    let others = [
        "LOOKUP_TABLE own 1\n0 0.5 1 1",
        "SCALARS p double 1\nLOOKUP_TABLE default\n-nan(ind) inf 1.#QNAN 1e999",
        "EDGE_FLAGS flags unsigned_char\n1 1 1 1",
        "FIELD more 1\nregion 1 4 int\n5 5 5 5",
        "POINT_DATA 6\nSCALARS boundary int\n3 3 3 3 3 3\nCELL_DATA 4",
    ];
    for (groups, other) in groups.into_iter().flat_map(|groups| others.map(|other| (groups, other)))
    {
        assert_is_strip(strip_with(&format!("{groups}\n{other}")));
        assert_is_strip(strip_with(&format!("{other}\n{groups}")));
    }
    let short = strip_with(&format!("SCALARS p float\n1 2\n{}", groups[0]));
    assert_refused(short, "expected a number but found `SCALARS`");
}

#[test]
fn pieces_are_joined_and_ghost_cells_are_dropped() {
    for name in ["block-pieces", "block-ghosts"] {
        let mesh = load(sample(&format!("converted/{name}.vtu"))).unwrap();
        assert_is_block(&mesh, ["7", "12", "unnamed"]);
        assert_eq!(
            (mesh.given.nodes, mesh.warnings.len()),
            (load(file("block-gmsh.vtk")).unwrap().given.nodes, 1)
        );
    }
    let pieces = [square(0, 1, 0), square(1, 2, 0), square(2, 3, 1)];
    assert_is_strip(xml("UnstructuredGrid", &pieces.concat()));
    let half = load(strip_with("FIELD more 1\nvtkGhostType 1 4 unsigned_char\n0 1 0 1")).unwrap();
    assert_eq!(boundaries(&half), [("unnamed", 4)]);

    let folder = tempfile::tempdir().unwrap();
    let index = folder.path().join("whole.pvtu");
    std::fs::write(
        &index,
        xml("PUnstructuredGrid", "<Piece Source='0.vtu'/><Piece Source='1.vtu'/>"),
    )
    .unwrap();
    for (number, piece) in pieces[..2].iter().enumerate() {
        let name = format!("{number}.vtu");
        assert!(open(&index).err().unwrap().to_string().contains(&name));
        std::fs::write(folder.path().join(name), xml("UnstructuredGrid", piece)).unwrap();
    }
    assert_eq!(boundaries(&open(&index).unwrap()), STRIP_ENDS);
}

/// Dualflux writes the first order, and Gmsh the second.
#[test]
fn a_prism_is_not_turned_in_either_order() {
    for corners in ["0 1 2 3 4 5", "0 2 1 3 5 4"] {
        let mesh = load(format!(
            "# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 6 float\n\
             0 0 0 2 0 0 0 1 0 0 0 1 2 0 1 0 1 1\nCELLS 1 7\n6 {corners}\nCELL_TYPES 1\n13\n"
        ));
        assert_eq!(mesh.unwrap().given.turned_cells, 0);
    }
}
