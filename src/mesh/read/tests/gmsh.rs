use super::*;

#[test]
fn every_gmsh_format_gives_the_same_periodic_ring() {
    // meshio cannot write the section $Periodic of format 4.0 in binary.
    let nodes = parse("", file("ring-4.0-binary.msh"), Budget::MESH_ALONE).unwrap().nodes;
    let pairs = (0..nodes.len())
        .flat_map(|node| (0..nodes.len()).map(move |master| [node, master]))
        .filter(|&[node, master]| {
            nodes[node].distance(nodes[master] + 2.0 * glam::DVec3::X) < 1e-9
        });
    let ints =
        |values: &[i32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let tags: Vec<_> = pairs.flatten().map(|node| node as i32 + 1).collect();
    let completed = [
        file("ring-4.0-binary.msh"),
        b"$Periodic\n",
        &ints(&[1, 1, 2, 4, -1, -1]),
        &[0; 128],
        &ints(&[4, 0]),
        &ints(&tags),
        b"\n$EndPeriodic\n",
    ]
    .concat();

    for (name, bytes) in FILES.iter().filter(|file| file.0.starts_with("ring")) {
        let mesh = load(if name == "ring-4.0-binary.msh" { &completed } else { bytes }).unwrap();
        assert_eq!(
            (mesh.cell_count(), mesh.face_count(), mesh.boundary_faces().count()),
            (16, 27, 6),
            "{name}"
        );
        assert_relative_eq!(mesh.volumes.iter().sum::<f64>(), 2.0, epsilon = 1e-12);
        assert_eq!(
            mesh.warnings,
            ["the mesh lies along x and z, which the case and the results call x and y"]
        );
    }
}

#[test]
fn a_periodic_rotation_is_left_open_with_a_warning() {
    let mesh = load(format!("{STRIP}$Periodic\n1\n1 6 5\n2\n3 14\n16 1\n$EndPeriodic\n")).unwrap();
    assert!(mesh.warnings[0].contains("rotation") && mesh.boundary_faces().count() == 6);
}

#[test]
fn format_1_is_read() {
    assert_is_block(&load(sample("converted/block-1.msh")).unwrap(), ["7", "12", "unnamed"]);
}

#[test]
fn the_nodes_of_a_volume_may_have_parameters_or_only_claim_them() {
    let ints =
        |values: &[i32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let sizes =
        |values: &[u64]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    for numbers in [3, 6] {
        let points = [[0., 0., 0.], [6., 0., 0.], [0., 1., 0.], [0., 0., 1.]];
        let reals =
            points.map(|point: [f64; 3]| [point, [0.25; 3]].concat()[..numbers].to_vec()).concat();
        let parts: [&[u8]; 12] = [
            b"$MeshFormat\n4.1 1 8\n",
            &ints(&[1]),
            b"\n$EndMeshFormat\n$Nodes\n",
            &sizes(&[1, 4, 1, 4]),
            &ints(&[3, 1, 1]),
            &sizes(&[4, 1, 2, 3, 4]),
            &reals.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>(),
            b"\n$EndNodes\n$Elements\n",
            &sizes(&[1, 1, 1, 1]),
            &ints(&[3, 1, 4]),
            &sizes(&[1, 1, 1, 2, 3, 4]),
            b"\n$EndElements\n",
        ];
        assert_relative_eq!(load(parts.concat()).unwrap().volumes[0], 1.0, epsilon = 1e-12);
    }
}

#[test]
fn a_group_that_has_no_faces_is_never_lost_in_silence() {
    let diagonal = STRIP.replace("6 1 3 16", "6 1 3 14");
    assert_refused(
        &diagonal,
        "no element of the boundary `6` is a face of a cell; one has the corners (2, 0), (0, 1)",
    );
    let mut refined = parse("", diagonal.as_bytes(), Budget::MESH_ALONE).unwrap();
    refined.refine(2, Budget::MESH_ALONE).unwrap();
    assert!(Draft::new(refined).err().unwrap().to_string().contains("boundary `6`"));

    let of_another_body =
        STRIP.replace("$Nodes\n6\n", "$Nodes\n7\n20 3 0 0\n").replace("6 1 3 16", "6 1 3 20");
    let in_part = STRIP.replace("6 1 3 16", "5 1 3 14");
    let only_named =
        STRIP.replace("$Nodes", "$PhysicalNames\n1\n1 9 \"lid\"\n$EndPhysicalNames\n$Nodes");
    for (text, warning) in [
        (of_another_body, "1 elements of `6` are no faces"),
        (in_part, "1 elements of `5` are no faces"),
        (only_named, "names `lid`, but lists no faces"),
    ] {
        assert!(load(text).unwrap().warnings[0].contains(warning));
    }
}
