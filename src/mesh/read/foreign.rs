//! Names a format that is not read, and tells how to convert it.

use memchr::memmem;

use super::compression::is_compressed;
use crate::error::Error;

const EXPORT: &str = "export the mesh as Gmsh, SU2, VTK, OpenFOAM, Fluent or Abaqus";
const GMSH: &str = "convert it with `gmsh FILE -save -o NEW.msh`";
const RECENT_GMSH: &str = "convert it with `gmsh FILE -save -o NEW.msh`; the Gmsh of `pip install gmsh` can, but not every other";
const MESHIO: &str = "convert it with `meshio convert FILE NEW.vtu`, after `pip install meshio netCDF4 h5py`; the boundaries may lose their names";
const ADD_VOLUME: &str = "mesh the volume that it encloses, for example in Gmsh";

pub fn is_archive(opening: &[u8]) -> bool {
    archive(opening).is_some()
}

fn archive(opening: &[u8]) -> Option<(&'static str, &'static str)> {
    Some(match opening {
        [b'P', b'K', 3, 4, ..] => ("it is a zip archive", "unpack it with `unzip FILE`"),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            ("it is compressed with bzip2", "unpack it with `bunzip2 FILE`; gzip and xz are read")
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            ("it is compressed with zstd", "unpack it with `unzstd FILE`; gzip and xz are read")
        }
        [b'7', b'z', 0xbc, 0xaf, ..] => ("it is a 7-Zip archive", "unpack it first"),
        [b'R', b'a', b'r', b'!', 0x1a, ..] => ("it is a RAR archive", "unpack it first"),
        [4, 0x22, 0x4d, 0x18, ..] => ("it is compressed with LZ4", "unpack it first"),
        _ if matches!(opening.get(257..263), Some(b"ustar\0" | b"ustar ")) => {
            ("it is a tar archive", "unpack it with `tar -xf FILE`")
        }
        _ if is_compressed(opening) => ("it is compressed twice", "unpack it once"),
        _ => return None,
    })
}

/// `opening` is the start of the file, unpacked.
pub fn refusal(file: &str, opening: &[u8]) -> Error {
    let name = file.to_lowercase();
    let ending = name.trim_end_matches(".gz").trim_end_matches(".xz").rsplit('.').next();
    let (what, cure) = (archive(opening).or_else(|| by_contents(opening)))
        .or_else(|| by_ending(ending?))
        .unwrap_or_else(|| match opening.starts_with(b"\x89HDF") {
            true => ("it is an HDF5 file", EXPORT),
            false => ("it starts like no known format", EXPORT),
        });
    Error::input(format!("this is not a mesh that can be read: {what}")).cure(cure)
}

fn by_contents(opening: &[u8]) -> Option<(&'static str, &'static str)> {
    let has = |mark: &str| memmem::find(opening, mark.as_bytes()).is_some();
    let start = opening.trim_ascii_start();
    let mut words = start.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let is_hdf5 = opening.starts_with(b"\x89HDF");
    let ending = match (words.next(), words.next()) {
        (None, _) => return Some(("it is empty", "save the mesh again")),
        _ if has("git-lfs") => {
            return Some(("it is a Git LFS pointer", "fetch the mesh itself with `git lfs pull`"));
        }
        _ if has("FoamFile") => {
            return Some((
                "it is a file of OpenFOAM, but not in a whole polyMesh folder",
                "name the case's folder, after blockMesh; its polyMesh needs points, faces, owner, neighbour and boundary",
            ));
        }
        _ if has("ADF Database Version") => return Some(("it is CGNS, in ADF", RECENT_GMSH)),
        _ if is_hdf5 && has("CGNSLibraryVersion") => {
            return Some(("it is CGNS, in HDF5", RECENT_GMSH));
        }
        _ if is_hdf5 && (has("ENS_MAA") || has("INFOS_GENERALES")) => "med",
        _ if is_hdf5 && (has("num_nodes") || has("_NCProperties")) => "exo",
        (Some([b'C', b'D', b'F', 1 | 2 | 5, ..]), _) => "exo",
        _ if is_hdf5 => return None,
        (Some(b"-1"), Some(number)) if number.iter().all(u8::is_ascii_digit) => "unv",
        (Some(b"solid"), _) if has("facet") => "stl",
        (Some(b"ply"), Some(b"format")) | (Some(b"OFF"), _) => "ply",
        (Some(b"ISO-10303-21;" | b"DBRep_DrawableShape" | b"CASCADE"), _) => "step",
        _ if has("MeshVersionFormatted") => "meshb",
        _ if has("GAMBIT NEUTRAL FILE") => "neu",
        _ if has("*KEYWORD") => "k",
        _ if has("BEGIN BULK") || has("\nGRID ") || has("\nGRID,") || has("\nGRID*") => "bdf",
        _ if has("<Xdmf") => "xdmf",
        _ if has("NBLOCK,") => "cdb",
        _ if start.starts_with(b"MFEM ") => return Some(("it is in MFEM's format", EXPORT)),
        _ if has("Point(") || has("Point (") || has("SetFactory") => "geo",
        _ => return None,
    };
    by_ending(ending)
}

fn by_ending(ending: &str) -> Option<(&'static str, &'static str)> {
    Some(match ending {
        "geo" => ("it looks like a Gmsh geometry", "mesh it with `gmsh -2` or `gmsh -3` first"),
        "step" | "stp" | "iges" | "igs" | "brep" => ("it is a CAD geometry", ADD_VOLUME),
        "stl" => ("it is an STL surface", ADD_VOLUME),
        "ply" | "obj" | "off" => ("it is a surface, in PLY, OBJ or OFF", ADD_VOLUME),
        "cgns" => ("it looks like CGNS", RECENT_GMSH),
        "med" | "rmed" => ("it looks like Salome's MED", RECENT_GMSH),
        "exo" | "e" | "ex2" | "g" | "nc" => ("it looks like Exodus, or other NetCDF", MESHIO),
        "xdmf" | "xmf" => ("it looks like XDMF", MESHIO),
        "ugrid" => ("it looks like AFLR's UGRID", EXPORT),
        "avs" | "ucd" => ("it looks like AVS UCD", EXPORT),
        "unv" => ("it looks like I-DEAS UNV", GMSH),
        "bdf" | "nas" => ("it looks like Nastran bulk data", GMSH),
        "meshb" => ("it looks like Medit", MESHIO),
        "neu" => (
            "it looks like a Gambit neutral file",
            "convert it with OpenFOAM's `gambitToFoam FILE`, and name that case's folder",
        ),
        "p3d" | "xyz" | "x" | "p3dfmt" | "p2dfmt" => (
            "it looks like Plot3D",
            "if it is text, convert it with OpenFOAM's `plot3dToFoam -noBlank FILE`, and name that case's folder",
        ),
        "k" | "key" => ("it looks like an LS-DYNA deck", EXPORT),
        "cdb" => ("it looks like an Ansys CDB file", EXPORT),
        "plt" | "szplt" | "tec" => ("it looks like Tecplot", EXPORT),
        "ccm" => ("it looks like STAR-CCM+", EXPORT),
        _ => return None,
    })
}
