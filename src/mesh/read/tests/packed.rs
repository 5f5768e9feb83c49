//! Compressed files, other programs' formats, and damage to the samples that `FILES` lacks.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn any_format_may_be_compressed() {
    for (name, bytes) in FILES.iter() {
        let (start, end) = bytes.split_at(100);
        let packed = [gzip(start), gzip(end)].concat();
        assert_eq!(load(&packed).unwrap().volumes, load(bytes).unwrap().volumes, "{name}");
        assert!(is_mesh(&packed));
    }
    assert_is_block(&load(sample("converted/block-1.msh.xz")).unwrap(), ["7", "12", "unnamed"]);
}

#[test]
fn compressed_files_that_are_cut_short_are_refused() {
    for bytes in [gzip(file("block.su2")), sample("converted/block-1.msh.xz")] {
        for length in (6..bytes.len()).rev().step_by(23) {
            assert_refused(&bytes[..length], "cut short");
        }
    }
}

/// Each would expand to 100 GiB.
#[test]
fn a_compression_bomb_is_refused_at_its_start() {
    let blanks = gzip(&vec![b' '; 16 << 20]).repeat(6400);
    assert_refused(&blanks, "it is empty");
    assert_refused([gzip(STRIP.as_bytes()), blanks].concat(), "KiB of gzip data expand to");
    let blanks = sample("converted/blanks.xz").repeat(6400);
    assert_refused(
        [sample("converted/block-1.msh.xz"), blanks].concat(),
        "KiB of xz data expand to",
    );
}

#[test]
fn other_formats_are_named() {
    let tar = [&[b'a'; 257][..], b"ustar\0\n", file("block.su2")].concat();
    let files: [(&str, &[u8], &str); 18] = [
        ("a", b"CDF\x02\0\0", "Exodus"),
        ("a", b"\x89HDF\r\n num_nodes", "Exodus"),
        ("a", b"\xc0\xa8\xa3\xa9ADF Database Version A02011", "CGNS, in ADF"),
        ("a", b"\x89HDF\r\n CGNSLibraryVersion", "CGNS, in HDF5"),
        ("a", b"\x89HDF\r\n ENS_MAA", "MED"),
        ("a.cas.h5", b"\x89HDF\r\n", "an HDF5 file"),
        ("a", b"    -1\n  2411\n", "UNV"),
        ("a", b"solid a\nfacet normal", "STL"),
        ("A.STL", b"binary\0\0\0\x01", "STL"),
        ("a", b"$ Created by Gmsh\nGRID    1", "Nastran"),
        ("a.xyz", b"1\n2 2 2\n", "Plot3D"),
        ("a", b"*KEYWORD\n*NODE\n", "LS-DYNA"),
        ("a", b"FoamFile { object blockMeshDict; }", "after blockMesh"),
        ("a", b"PK\x03\x04", "zip"),
        ("a", b"BZh9", "bzip2"),
        ("a", b"\x28\xb5\x2f\xfd", "zstd"),
        ("a", &gzip(&tar), "tar archive"),
        ("a", &gzip(&gzip(STRIP.as_bytes())), "compressed twice"),
    ];
    for (name, bytes, expected) in files {
        let message = parse(name, bytes, Budget::MESH_ALONE).err().unwrap().to_string();
        assert!(message.contains(expected) && message.contains("help: "), "{message}");
    }
}

static SAMPLES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let converted = "arrays-ascii.vtk arrays-binary.vtk block-pieces.vtu block-ghosts.vtu block-1.msh \
        block-1.msh.xz block-fluent.msh block.inp ring-curved.inp";
    let typed =
        [fluent::strip(0), fluent::strip(8), abaqus::ASSEMBLY.into(), gzip(STRIP.as_bytes())];
    converted.split(' ').map(|name| sample(&format!("converted/{name}"))).chain(typed).collect()
});

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn damaged_files_are_read_or_refused_with_a_cure(damage in damage()) {
        SAMPLES.iter().for_each(|bytes| assert_sound_or_refused(load(damage.apply(bytes))));
    }
}
