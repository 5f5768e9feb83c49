//! Collects the nodes and elements of a file, whatever its format, and makes them a mesh.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use glam::DVec3;

use super::links::NodeLinks;
use super::scanner::SAVE_AGAIN;
use crate::error::{Error, Result};
use crate::mesh::budget::{Budget, MAX_NODES, check_memory};
use crate::mesh::geometry::turn_if_inverted;
use crate::mesh::quality::bounds;
use crate::mesh::shape::{Shape, TRIANGLE};
use crate::mesh::{Boundary, CellList, FaceKey, RawMesh};

/// What reading and connecting take for each node.
const BYTES_PER_NODE: f64 = 64.0;
const AXES: [&str; 3] = ["x", "y", "z"];

pub struct Contents {
    /// The name of each group, by its dimension and tag.
    pub names: HashMap<(usize, i64), String>,
    /// Whether users know the groups by their tags too.
    pub has_tags: bool,
    pub nodes: Vec<DVec3>,
    pub links: NodeLinks,
    pub warnings: Vec<String>,
    pub has_curved_elements: bool,
    /// The shapes whose corners may run either way round, which then does not count as turned.
    pub has_no_handedness: fn(&Shape) -> bool,
    pub budget: Budget,
    /// The highest dimension that occurs has the cells, and the one below it the tagged faces.
    by_dimension: [Elements; 4],
}

#[derive(Default)]
struct Elements {
    cells: CellList,
    labels: Vec<u64>,
    groups: BTreeMap<i64, Vec<FaceKey>>,
}

impl Contents {
    pub fn new(budget: Budget) -> Self {
        Self {
            names: HashMap::new(),
            has_tags: true,
            nodes: Vec::new(),
            links: NodeLinks::default(),
            warnings: Vec::new(),
            has_curved_elements: false,
            has_no_handedness: |_| false,
            budget,
            by_dimension: Default::default(),
        }
    }

    /// Refuses a header's count of nodes if it is too large.
    pub fn allow_nodes(&self, count: usize) -> Result<()> {
        let count = self.nodes.len().saturating_add(count);
        if count > MAX_NODES {
            return Err(Error::input(format!("the header claims {count} nodes"))
                .cure(format!("use at most {MAX_NODES}")));
        }
        check_memory(count as f64 * BYTES_PER_NODE, &format!("{count} nodes"))
    }

    /// The same for elements, which at that point may all turn out to be the cheapest cells.
    pub fn allow_elements(&self, count: usize) -> Result<()> {
        // A small file may be of segments, and is soon read; its refinement is then checked exactly.
        let refinements = if count < 100_000 { 0 } else { self.budget.refinements };
        self.budget.check(&TRIANGLE, count as f64 * 4_f64.powi(refinements as i32))
    }

    pub fn add_node(&mut self, label: u64, point: DVec3) -> Result<()> {
        if !point.is_finite() {
            return Err(Error::input(format!("node {label} is at {point}"))
                .cure("give it finite coordinates"));
        }
        self.nodes.push(point);
        Ok(())
    }

    pub fn add_element(
        &mut self,
        label: u64,
        shape: &'static Shape,
        corners: &[u32],
        groups: &[i64],
    ) {
        let Elements { cells, labels, .. } = &mut self.by_dimension[shape.dimension];
        // Gmsh's format 2.2 repeats an element for each group that it is in.
        if groups.is_empty()
            || cells.shapes.last() != Some(&shape)
            || !cells.corners.ends_with(corners)
        {
            cells.push(shape, corners.iter().copied());
            labels.push(label);
        }
        for &group in groups {
            let face = (shape.dimension < 3).then(|| FaceKey::new(corners.iter().copied()));
            self.add_to_group(shape.dimension, group, face);
        }
    }

    pub fn add_to_group(
        &mut self,
        dimension: usize,
        group: i64,
        faces: impl IntoIterator<Item = FaceKey>,
    ) {
        self.by_dimension[dimension].groups.entry(group).or_default().extend(faces);
    }

    pub fn has_group(&self, (dimension, group): (usize, i64)) -> bool {
        self.by_dimension[dimension].groups.contains_key(&group)
    }

    pub fn into_mesh(mut self) -> Result<RawMesh> {
        let has_elements = |&dimension: &usize| !self.by_dimension[dimension].labels.is_empty();
        let dimension = (1..4).rev().find(has_elements).ok_or_else(|| {
            Error::input("the file has no cells")
                .cure("if it is not cut short, mesh the geometry, and in Gmsh put its interior in a physical group")
        })?;
        self.by_dimension.iter().try_for_each(|elements| self.check_nodes_exist(elements))?;
        if self.has_curved_elements {
            self.warnings
                .push("the mesh has higher-order elements; only their corners are used".to_owned());
        }
        if self.has_tags
            && !self.names.is_empty()
            && self.by_dimension.iter().all(|elements| elements.groups.is_empty())
        {
            self.warnings.push(
                "no element is in a physical group; `-save_all` drops the groups from format 2.2"
                    .to_owned(),
            );
        }
        let Elements { mut cells, labels, .. } = std::mem::take(&mut self.by_dimension[dimension]);
        let heights = self.flatten(dimension, &cells.corners)?;
        self.orient(&mut cells);
        Ok(RawMesh {
            thin_walls: Vec::new(),
            share: Default::default(),
            may_overlap: true,
            tagged: self.tagged_faces(dimension - 1),
            links: self.links.resolve(&self.nodes, dimension, &mut self.warnings),
            nodes: self.nodes,
            heights,
            cells,
            labels,
            untagged_name: "unnamed",
            warnings: self.warnings,
        })
    }

    fn check_nodes_exist(&self, elements: &Elements) -> Result<()> {
        let count = self.nodes.len();
        for ((_, corners), label) in elements.cells.iter().zip(&elements.labels) {
            if let Some(node) = corners.iter().find(|&&node| node as usize >= count) {
                return Err(Error::input(format!(
                    "element {label} uses node {node}, but the file has {count}, numbered from 0"
                ))
                .cure(SAVE_AGAIN));
            }
        }
        Ok(())
    }

    fn orient(&self, cells: &mut CellList) {
        let mut start = 0;
        for &shape in &cells.shapes {
            if (self.has_no_handedness)(shape) {
                turn_if_inverted(shape, &mut cells.corners[start..][..shape.corners], &self.nodes);
            }
            start += shape.corners;
        }
    }

    /// Makes the axes along which the cells spread the first ones, and zeroes the others. Returns the heights.
    fn flatten(&mut self, dimension: usize, corners: &[u32]) -> Result<Vec<f64>> {
        if dimension == 3 {
            return Ok(Vec::new());
        }
        let [min, max] = bounds(corners.iter().map(|&node| self.nodes[node as usize]));
        let extent = max - min;
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| extent[b].total_cmp(&extent[a]));
        // Files often hold seven digits, and a mesh that was turned has their rounding.
        let is_flat = extent[axes[dimension]] <= 1e-6 * extent[axes[dimension - 1]];
        if !is_flat && dimension == 2 && self.budget.allows_relief {
            axes = [0, 1, 2];
        } else if !is_flat {
            let (cells, place, group) = match dimension {
                1 => ("segments", "along an axis", "Surface"),
                _ => (
                    "surface cells",
                    "in a plane of constant x, y or z",
                    "Volume. If it is terrain under shallow water, set `model.bed = \"z\"`",
                ),
            };
            return Err(Error::input(format!("the mesh has only {cells}, and they do not lie {place}"))
                .cure(format!("turn the mesh; or, if these are only its boundary, mesh the interior, and in Gmsh give it a Physical {group}")));
        }
        let kept = &mut axes[..dimension];
        kept.sort_unstable();
        if kept[dimension - 1] >= dimension {
            let given: Vec<_> = kept.iter().map(|&axis| AXES[axis]).collect();
            self.warnings.push(format!(
                "the mesh lies along {}, which the case and the results call {}",
                given.join(" and "),
                AXES[..dimension].join(" and ")
            ));
        }
        let heights = self.nodes.iter().map(|node| node.z).take_while(|_| kept == [0, 1]).collect();
        for node in &mut self.nodes {
            *node = DVec3::from_array(std::array::from_fn(|axis| {
                kept.get(axis).map_or(0.0, |&given| node[given])
            }));
        }
        Ok(heights)
    }

    /// Groups of one name make one boundary.
    fn tagged_faces(&mut self, dimension: usize) -> Vec<(Boundary, Vec<FaceKey>)> {
        let (mut tagged, mut place_of) = (Vec::new(), HashMap::new());
        for (tag, keys) in std::mem::take(&mut self.by_dimension[dimension].groups) {
            let name = self.names.remove(&(dimension, tag)).unwrap_or_else(|| tag.to_string());
            let place = *place_of.entry(name).or_insert_with_key(|name| {
                tagged.push((
                    Boundary { tag: self.has_tags.then_some(tag), ..Boundary::named(name) },
                    Vec::new(),
                ));
                tagged.len() - 1
            });
            tagged[place].1.extend(keys);
        }
        let unused = self
            .names
            .iter()
            .filter(|(key, name)| key.0 == dimension && !place_of.contains_key(name.as_str()));
        let unused: BTreeSet<_> = unused.map(|(_, name)| format!("`{name:.80}`")).collect();
        if !unused.is_empty() {
            let names = Vec::from_iter(unused).join(", ");
            self.warnings.push(format!("the file names {names:.400}, but lists no faces there"));
        }
        tagged
    }
}
