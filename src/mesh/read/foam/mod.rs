//! Reads OpenFOAM's polyMesh: a folder with the points, the faces, their cells and the patches.

mod layer;
mod stream;

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::contents::Contents;
use super::faces::{Faces, NO_CELL};
use super::file::File;
use super::scanner::SAVE_AGAIN;
use crate::error::{Error, Result};
use stream::{Dictionary, Stream};

/// The files that a polyMesh folder may have, whose first five are read.
const PARTS: [&str; 8] =
    ["points", "faces", "owner", "neighbour", "boundary", "cellZones", "faceZones", "pointZones"];

struct Patch {
    name: String,
    faces: Range<usize>,
    entries: Dictionary,
}

impl Patch {
    fn is(&self, kind: &str) -> bool {
        self.entries.get("type").is_some_and(|own| own == kind)
    }
}

/// The polyMesh that a path stands for: a folder at or above it, a file in it, or a `.foam` file.
pub fn folder_of(path: &Path) -> Result<Option<PathBuf>> {
    let has_mesh = |folder: &Path| {
        PARTS[..5].iter().filter(|part| File::find(&folder.join(part)).is_some()).count() >= 3
    };
    let is_marker = path.is_file()
        && path.extension().is_some_and(|ending| ending == "foam" || ending == "OpenFOAM")
        && path.metadata().is_ok_and(|file| file.len() < 100);
    let parent = path.parent().unwrap_or(path);
    if !path.is_dir() && !is_marker {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_part = PARTS.contains(&name.trim_end_matches(".gz").trim_end_matches(".xz"));
        return Ok((is_part && has_mesh(parent)).then(|| parent.to_owned()));
    }
    let top = if is_marker { parent } else { path };
    let mut folders =
        [top.join("constant/polyMesh"), top.join("polyMesh"), top.to_owned()].into_iter();
    folders.find(|folder| has_mesh(folder)).map(Some).ok_or_else(|| {
        Error::input(format!("cannot read the mesh {}: the folder has no OpenFOAM polyMesh", path.display()))
            .cure("name a mesh file; in an OpenFOAM case, run blockMesh or reconstructParMesh first, or name one region's folder")
    })
}

pub fn read(folder: &Path, contents: &mut Contents) -> Result<()> {
    let mut points = read_part(folder, "points", |stream| stream.points())?;
    contents.allow_nodes(points.len())?;
    let mut faces = read_part(folder, "faces", face_list)?;
    faces.allow(0)?;
    let owners = read_part(folder, "owner", |stream| cell_list(stream, faces.count(), true))?;
    let neighbours =
        read_part(folder, "neighbour", |stream| cell_list(stream, faces.count(), false))?;
    let inside = neighbours.iter().take_while(|&&cell| cell != NO_CELL).count();
    let patches = read_part(folder, "boundary", |stream| patches(stream, inside..faces.count()))?;
    let neighbours = neighbours.into_iter().chain(std::iter::repeat(NO_CELL));
    faces.cells = owners.into_iter().zip(neighbours).map(<[u32; 2]>::from).collect();
    let cells = faces.check(points.len(), 0)?;

    let (mut is_empty, mut dimension) = (vec![false; faces.count()], 3);
    for patch in patches.iter().filter(|patch| patch.is("empty")) {
        is_empty[patch.faces.clone()].fill(true);
    }
    if is_empty.contains(&true) {
        match layer::side_of(&points, &faces, &is_empty, cells) {
            Some(side) => (points, faces, dimension) = (side.points, side.faces, side.dimension),
            None => contents.warnings.push(
                "the `empty` patches are not the sides of one layer of cells across x, y or z, so the mesh stays 3D".to_owned(),
            ),
        }
    }
    if patches.iter().any(|patch| patch.is("processor")) {
        let warning = "this is one part of a decomposed mesh; reconstructParMesh makes the whole";
        contents.warnings.push(warning.to_owned());
    }
    for (tag, patch) in
        (0..).zip(&patches).filter(|(_, patch)| dimension == 3 || !patch.is("empty"))
    {
        contents.names.insert((dimension - 1, tag), patch.name.clone());
        faces.groups.push((tag, patch.faces.clone()));
        let partner = patch.entries.get("neighbourPatch").filter(|_| patch.is("cyclic"));
        let mut later = patches[tag as usize + 1..].iter().filter(|other| other.is("cyclic"));
        if let Some(other) = partner.and_then(|name| later.find(|other| other.name == *name)) {
            let pairs = patch.faces.clone().zip(other.faces.clone());
            faces.periodic.push(pairs.map(<[usize; 2]>::from).collect());
        }
    }
    contents.has_tags = false;
    (0..).zip(points).try_for_each(|(label, point)| contents.add_node(label, point))?;
    faces.add_to(contents, dimension, 0)
}

fn read_part<T>(
    folder: &Path,
    name: &str,
    read: impl FnOnce(&mut Stream) -> Result<T>,
) -> Result<T> {
    let file = File::load(&folder.join(name))?;
    read(&mut Stream::open(file.scanner())?).map_err(|error| error.at(&file.name))
}

fn face_list(stream: &mut Stream) -> Result<Faces> {
    let (mut faces, mut nodes) = (Faces::default(), Vec::new());
    if stream.class != "faceCompactList" {
        stream.list(|stream| {
            stream.labels(0, &mut nodes)?;
            faces.push(nodes.drain(..));
            Ok(())
        })?;
        return Ok(faces);
    }
    let mut starts = Vec::new();
    stream.labels(0, &mut starts)?;
    stream.labels(0, &mut nodes)?;
    for range in starts.windows(2) {
        let own = nodes.get(range[0] as usize..range[1] as usize).ok_or_else(|| {
            let face = faces.count();
            Error::input(format!("face {face} has no place in the list of nodes")).cure(SAVE_AGAIN)
        })?;
        faces.push(own.iter().copied());
    }
    Ok(faces)
}

/// Every face has an owner, and only those inside have a neighbour.
fn cell_list(stream: &mut Stream, faces: usize, is_of_owners: bool) -> Result<Vec<u32>> {
    let mut cells = Vec::new();
    stream.labels(faces, &mut cells)?;
    if cells.len() > faces || is_of_owners && cells.len() < faces {
        let message = format!("the list has {} cells, for {faces} faces", cells.len());
        return Err(Error::input(message).cure(SAVE_AGAIN));
    }
    Ok(cells)
}

/// Those that have faces, which must be the `outer` ones.
fn patches(stream: &mut Stream, outer: Range<usize>) -> Result<Vec<Patch>> {
    let (mut patches, mut left) = (Vec::new(), outer.len());
    // It is text, whatever its header says.
    stream.scanner.is_binary = false;
    stream.list(|stream| {
        let (name, entries) = (stream.word("a patch's name")?, stream.dictionary()?);
        let number = |key: &str| entries.get(key)?.parse::<usize>().ok();
        let faces = number("startFace").zip(number("nFaces"));
        let faces =
            faces.map(|(start, count)| start..start.saturating_add(count)).filter(|faces| {
                faces.is_empty()
                    || outer.start <= faces.start && faces.end <= outer.end && faces.len() <= left
            });
        let faces = faces.ok_or_else(|| {
            let message = format!(
                "`{name:.80}` needs a startFace and nFaces among the boundary faces, {outer:?}"
            );
            stream.scanner.error(message).cure(SAVE_AGAIN)
        })?;
        left -= faces.len();
        patches.extend((!faces.is_empty()).then_some(Patch { name, faces, entries }));
        Ok(())
    })?;
    Ok(patches)
}
