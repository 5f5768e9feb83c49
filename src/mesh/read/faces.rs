//! Finds the cells of a mesh that is given by its faces, as OpenFOAM's and Fluent's are.

use std::ops::Range;

use glam::DVec3;

use super::contents::Contents;
use super::scanner::SAVE_AGAIN;
use crate::error::{Error, Result};
use crate::mesh::budget::check_memory;
use crate::mesh::shape::{MAX_CORNERS, SHAPES, Shape};
use crate::mesh::{FaceKey, describe_coordinates};

pub const NO_CELL: u32 = u32::MAX;
const BYTES_PER_FACE: f64 = 80.0;

#[derive(Default)]
pub struct Faces {
    nodes: Vec<u32>,
    ends: Vec<usize>,
    /// The cells on the two sides of each face.
    pub cells: Vec<[u32; 2]>,
    /// The faces of each boundary, by its tag.
    pub groups: Vec<(i64, Range<usize>)>,
    /// For each periodic pair of boundaries, the faces that match.
    pub periodic: Vec<Vec<[usize; 2]>>,
}

impl Faces {
    /// Refuses a header's count of further faces if it is too large.
    pub fn allow(&self, count: usize) -> Result<()> {
        let count = self.count().saturating_add(count);
        check_memory(count as f64 * BYTES_PER_FACE, &format!("{count} faces"))
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn push(&mut self, nodes: impl IntoIterator<Item = u32>) {
        self.nodes.extend(nodes);
        self.ends.push(self.nodes.len());
    }

    pub fn nodes(&self, face: usize) -> &[u32] {
        &self.nodes[face.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[face]]
    }

    /// Must come before the faces are used. Returns the number of cells.
    pub fn check(&self, nodes: usize, first_label: u64) -> Result<usize> {
        let sides = self.cells.iter().flatten().filter(|&&cell| cell != NO_CELL);
        let cells = sides.max().map_or(0, |&last| last as usize + 1);
        let fault = if let Some(node) = self.nodes.iter().find(|&&node| node as usize >= nodes) {
            format!("a face uses node {}, but there are {nodes}", first_label + u64::from(*node))
        } else if cells > self.count() {
            format!("the faces lie between {cells} cells, but there are only {}", self.count())
        } else {
            return Ok(cells);
        };
        Err(Error::input(fault).cure(SAVE_AGAIN))
    }

    /// The file numbers its nodes and cells from `first_label`.
    pub fn add_to(self, contents: &mut Contents, dimension: usize, first_label: u64) -> Result<()> {
        let count = self.check(contents.nodes.len(), first_label)?;
        contents.allow_elements(count)?;
        contents.has_no_handedness = |_| true;
        let (starts, by_cell) = self.by_cell(count);
        let mut faces = Vec::new();
        for (label, range) in (first_label..).zip(starts.windows(2)) {
            faces.clear();
            faces.extend(by_cell[range[0]..range[1]].iter().map(|&face| self.nodes(face as usize)));
            if faces.is_empty() {
                continue;
            }
            let (shape, corners) = recognise(&faces, dimension)
                .ok_or_else(|| no_shape(label, &faces, &contents.nodes, dimension))?;
            contents.add_element(label, shape, &corners[..shape.corners], &[]);
        }
        for (tag, faces) in &self.groups {
            let keys = faces.clone().map(|face| FaceKey::new(self.nodes(face).iter().copied()));
            contents.add_to_group(dimension - 1, *tag, keys);
        }
        for pairs in &self.periodic {
            let links = pairs.iter().flat_map(|&pair| self.pair_nodes(pair, &contents.nodes));
            contents.links.0.push((dimension - 1, links.collect()));
        }
        Ok(())
    }

    /// Where the faces of each cell start in the second list.
    fn by_cell(&self, count: usize) -> (Vec<usize>, Vec<u32>) {
        let sides = self.cells.iter().enumerate().flat_map(|(face, cells)| {
            cells.iter().filter(|&&cell| cell != NO_CELL).map(move |&cell| (face, cell as usize))
        });
        let mut starts = vec![0; count + 1];
        sides.clone().for_each(|(_, cell)| starts[cell] += 1);
        (1..=count).for_each(|cell| starts[cell] += starts[cell - 1]);
        let mut faces = vec![0; starts[count]];
        for (face, cell) in sides.rev() {
            starts[cell] -= 1;
            faces[starts[cell]] = face as u32;
        }
        (starts, faces)
    }

    /// Each node of one face, with the node of the other that a translation brings it nearest to.
    fn pair_nodes(&self, pair: [usize; 2], points: &[DVec3]) -> impl Iterator<Item = [u32; 2]> {
        let [from, to] = pair.map(|face| self.nodes(face));
        let shift = middle(to.iter(), points) - middle(from.iter(), points);
        from.iter().take(MAX_CORNERS).filter_map(move |&node| {
            let miss = |image: u32| points[image as usize].distance(points[node as usize] + shift);
            Some([node, to.iter().copied().min_by(|&a, &b| miss(a).total_cmp(&miss(b)))?])
        })
    }
}

fn middle<'a>(nodes: impl Iterator<Item = &'a u32> + Clone, points: &[DVec3]) -> DVec3 {
    nodes.clone().map(|&node| points[node as usize]).sum::<DVec3>() / nodes.count() as f64
}

/// The shape that has those faces, and its corners, either way round.
fn recognise(faces: &[&[u32]], dimension: usize) -> Option<(&'static Shape, [u32; MAX_CORNERS])> {
    let corner_sum: usize = faces.iter().map(|face| face.len()).sum();
    let shape = SHAPES.into_iter().find(|shape| {
        (shape.dimension, shape.slots()) == (dimension, faces.len())
            && shape.faces.iter().map(|face| face.len()).sum::<usize>() == corner_sum
    })?;
    // In Gmsh's order the corners of one face come first, and each of the others lies above one.
    let base_size = match (dimension, shape.corners) {
        (3, 5 | 8) => 4,
        _ => dimension,
    };
    let base = *faces.iter().find(|face| face.len() == base_size)?;
    let above = |node: u32| {
        faces.iter().find_map(|face| {
            let place = face.iter().position(|&other| other == node)?;
            let beside = [1, face.len() - 1].map(|step| face[(place + step) % face.len()]);
            beside.into_iter().find(|other| !base.contains(other))
        })
    };
    let mut corners = [0; MAX_CORNERS];
    corners[..base_size].copy_from_slice(base);
    for corner in base_size..shape.corners {
        corners[corner] = match dimension {
            1 => *faces[1].first()?,
            2 => above(base[3 - corner])?,
            _ => above(base[corner - base_size])?,
        };
    }
    let is_given = |own: &&[usize]| {
        faces.iter().any(|face| {
            face.len() == own.len() && own.iter().all(|&corner| face.contains(&corners[corner]))
        })
    };
    shape.faces.iter().all(is_given).then_some((shape, corners))
}

fn no_shape(label: u64, faces: &[&[u32]], points: &[DVec3], dimension: usize) -> Error {
    let place = describe_coordinates(&middle(faces.iter().copied().flatten(), points).to_array());
    let (kind, shapes) = match dimension {
        3 => ("polyhedron", "tetrahedra, pyramids, prisms and hexahedra"),
        _ => ("polygon", "triangles and quadrilaterals"),
    };
    let count = faces.len();
    Error::input(format!("cell {label} at {place}, with {count} faces, is a general {kind} or is not closed"))
        .cure(format!(
            "unless the file is damaged, mesh again with only {shapes}, and without hanging nodes such as snappyHexMesh leaves"
        ))
}
