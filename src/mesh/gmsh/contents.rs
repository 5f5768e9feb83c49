//! Collects the nodes and elements of a Gmsh file, whatever its format, and makes them a mesh.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;

use super::scanner::Scanner;
use crate::error::{Error, Result};
use crate::mesh::shape::Shape;
use crate::mesh::{Boundary, FaceKey, RawMesh, check_cell_count};

#[derive(Default)]
pub struct Contents {
    /// The name of each physical group, by its dimension and tag.
    pub names: HashMap<(usize, i64), String>,
    pub has_periodic_section: bool,
    nodes: Vec<DVec3>,
    node_of_tag: NodeTable,
    /// Points, segments, quadrilaterals and hexahedra: the highest that occur are the cells.
    by_dimension: [Elements; 4],
    has_curved_elements: bool,
}

/// Finds a node by its tag. Tags are nearly always small enough to index an array.
#[derive(Default)]
struct NodeTable {
    /// The node's number plus one, or zero.
    small: Vec<u32>,
    large: HashMap<u64, u32>,
}

impl NodeTable {
    fn get(&self, tag: u64) -> Option<u32> {
        let small = self.small.get(tag as usize).and_then(|entry| entry.checked_sub(1));
        small.or_else(|| self.large.get(&tag).copied())
    }

    fn insert(&mut self, tag: u64, node: u32) {
        if tag < 4 * u64::from(node) + 1000 {
            self.small.resize(self.small.len().max(tag as usize + 1), 0);
            self.small[tag as usize] = node + 1;
        } else {
            self.large.insert(tag, node);
        }
    }
}

#[derive(Default)]
struct Elements {
    corners: Vec<u32>,
    labels: Vec<u64>,
    /// The elements of each physical group.
    groups: BTreeMap<i64, Vec<u32>>,
}

/// The dimension of a Gmsh element type, and whether it has nodes besides its corners.
fn element_type(kind: usize, label: u64, scanner: &Scanner) -> Result<(usize, bool)> {
    let name = match kind {
        15 => return Ok((0, false)),
        1 | 8 | 26..=28 => return Ok((1, kind != 1)),
        3 | 10 | 16 | 36..=41 => return Ok((2, kind != 3)),
        5 | 12 | 17 | 92..=94 => return Ok((3, kind != 5)),
        2 | 9 | 20..=25 => "a triangle".to_owned(),
        4 | 11 | 29..=31 => "a tetrahedron".to_owned(),
        6 | 13 | 18 => "a prism".to_owned(),
        7 | 14 | 19 => "a pyramid".to_owned(),
        _ => format!("of type {kind}"),
    };
    Err(scanner
        .error(format!("element {label} is {name}, but cells must be segments, quadrilaterals or hexahedra"))
        .cure("in Gmsh, set `Mesh.RecombineAll = 1; Mesh.SubdivisionAlgorithm = 1;` for quadrilaterals, \
               or `Mesh.SubdivisionAlgorithm = 2;` for hexahedra"))
}

impl Contents {
    pub fn add_node(&mut self, tag: u64, point: DVec3, scanner: &Scanner) -> Result<()> {
        if !point.is_finite() {
            return Err(scanner
                .error(format!("node {tag} is at {point}"))
                .cure("give it finite coordinates"));
        }
        if self.node_of_tag.get(tag).is_some() {
            return Err(scanner
                .error(format!("node {tag} is listed twice"))
                .cure("give each node its own tag"));
        }
        self.node_of_tag.insert(tag, self.nodes.len() as u32);
        self.nodes.push(point);
        Ok(())
    }

    /// Reads the element's nodes from the rest of the line.
    pub fn add_element(
        &mut self,
        label: u64,
        kind: usize,
        groups: &[i64],
        scanner: &mut Scanner,
    ) -> Result<()> {
        let (dimension, curved) = element_type(kind, label, scanner)?;
        let corners = &mut [0; 8][..1 << dimension];
        for corner in corners.iter_mut() {
            if scanner.at_line_end() {
                return Err(scanner.unexpected(Some("the end of the line"), "a node's tag"));
            }
            let tag: u64 = scanner.number("a node's tag")?;
            *corner = self.node_of_tag.get(tag).ok_or_else(|| {
                scanner
                    .error(format!("element {label} uses node {tag}, which is not in $Nodes"))
                    .cure("save the mesh again from Gmsh")
            })?;
        }
        if curved {
            scanner.rest_of_line();
            self.has_curved_elements = true;
        }
        let elements = &mut self.by_dimension[dimension];
        // Format 2.2 repeats an element for each group that it is in.
        if !elements.corners.ends_with(corners) {
            elements.corners.extend_from_slice(corners);
            elements.labels.push(label);
        }
        for group in groups {
            // A negative tag is the same group, with the element reversed.
            let members = elements.groups.entry(group.saturating_abs()).or_default();
            members.push(elements.labels.len() as u32 - 1);
        }
        Ok(())
    }

    pub fn into_mesh(mut self) -> Result<RawMesh> {
        let has_elements = |&dimension: &usize| !self.by_dimension[dimension].labels.is_empty();
        let dimension = (1..4).rev().find(has_elements).ok_or_else(|| {
            Error::input("the file has no cells")
                .cure("mesh the geometry, and put its interior in a physical group")
        })?;
        let cells = std::mem::take(&mut self.by_dimension[dimension]);
        check_cell_count(cells.labels.len() as f64)?;
        self.flatten(dimension, &cells.corners)?;

        let mut warnings = Vec::new();
        if self.has_curved_elements {
            warnings
                .push("the mesh has higher-order elements; only their corners are used".to_owned());
        }
        if !self.names.is_empty()
            && self.by_dimension.iter().chain([&cells]).all(|elements| elements.groups.is_empty())
        {
            warnings.push(
                "no element is in a physical group; `-save_all` drops the groups from format 2.2"
                    .to_owned(),
            );
        }
        if self.has_periodic_section {
            warnings.push(
                "the mesh's $Periodic section is not read; name the pairs in `mesh.periodic`"
                    .to_owned(),
            );
        }
        Ok(RawMesh {
            shape: Shape::of_dimension(dimension),
            tagged: self.tagged_faces(dimension - 1),
            nodes: self.nodes,
            corners: cells.corners,
            labels: cells.labels,
            untagged_name: "unnamed",
            warnings,
        })
    }

    /// Checks that the cells do not spread along the axes that they lack, and zeroes those.
    fn flatten(&mut self, dimension: usize, corners: &[u32]) -> Result<()> {
        let points = corners.iter().map(|&node| self.nodes[node as usize]);
        let extent = points.clone().fold(DVec3::NEG_INFINITY, DVec3::max)
            - points.fold(DVec3::INFINITY, DVec3::min);
        for axis in dimension..3 {
            if extent[axis] > 1e-9 * extent.max_element() {
                let (cells, place, group) = match dimension {
                    1 => ("segments", "along the x axis", "Surface"),
                    _ => ("quadrilaterals", "in a plane of constant z", "Volume"),
                };
                return Err(Error::input(format!("the mesh has only {cells}, and they do not lie {place}"))
                    .cure(format!("turn the mesh; or, if these are only its boundary, mesh the interior and give it a Physical {group}")));
            }
            self.nodes.iter_mut().for_each(|node| node[axis] = 0.0);
        }
        Ok(())
    }

    fn tagged_faces(&self, dimension: usize) -> Vec<(Boundary, Vec<FaceKey>)> {
        let faces = &self.by_dimension[dimension];
        let size = 1 << dimension;
        let key = |&face: &u32| {
            FaceKey::new(faces.corners[face as usize * size..][..size].iter().copied())
        };
        let mut tagged: Vec<(Boundary, Vec<FaceKey>)> = Vec::new();
        for (&tag, members) in &faces.groups {
            let name =
                self.names.get(&(dimension, tag)).cloned().unwrap_or_else(|| tag.to_string());
            let keys = members.iter().map(key);
            match tagged.iter_mut().find(|(boundary, _)| boundary.name == name) {
                Some((_, earlier)) => earlier.extend(keys),
                None => tagged.push((Boundary { name, tag: Some(tag) }, keys.collect())),
            }
        }
        tagged
    }
}
