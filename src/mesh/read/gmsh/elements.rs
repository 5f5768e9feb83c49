//! The section $Elements.

use super::Reader;
use super::element_types::element_type;
use super::stream::Version;
use crate::error::Result;
use crate::mesh::read::scanner::SAVE_AGAIN;
use crate::mesh::shape::{MAX_CORNERS, Shape};

/// A shape, and its number of nodes.
type Kind = (&'static Shape, usize);

impl Reader<'_, '_> {
    /// Returns the number of blocks; before format 4, that of the elements.
    pub(super) fn element_header(&mut self) -> Result<usize> {
        let mut blocks = None;
        if matches!(self.stream.version, Version::FourZero | Version::FourOne) {
            self.stream.start_data();
            blocks = Some(self.stream.count("blocks", 4)?);
        }
        let count = self.stream.count("elements", 2)?;
        self.contents.allow_elements(count).map_err(|error| self.stream.scanner.locate(error))?;
        self.skip_tag_range()?;
        Ok(blocks.unwrap_or(count))
    }

    pub(super) fn first_format_elements(&mut self) -> Result<()> {
        for _ in 0..self.element_header()? {
            let (label, kind) = (self.stream.tag("an element's number")?, self.kind()?);
            // The physical group, the entity, and the number of nodes.
            self.tagged_element(label, kind, 3)?;
        }
        Ok(())
    }

    pub(super) fn element_list(&mut self) -> Result<()> {
        let mut left = self.element_header()?;
        self.stream.start_data();
        while left > 0 {
            if !self.stream.reads_binary {
                let (label, kind) = (self.stream.tag("an element's number")?, self.kind()?);
                let tags = self.stream.tag_on_line("the number of tags")?;
                self.tagged_element(label, kind, tags)?;
                left -= 1;
                continue;
            }
            let (kind, count) = (self.kind()?, self.stream.tag("a number of elements")?);
            let tags = self.stream.tag("the number of tags")?;
            if count > left as u64 {
                return Err(self
                    .stream
                    .scanner
                    .error(format!("a block claims {count} elements, but {left} are left"))
                    .cure(SAVE_AGAIN));
            }
            for _ in 0..count {
                let label = self.stream.tag("an element's number")?;
                self.tagged_element(label, kind, tags)?;
            }
            left -= count as usize;
        }
        Ok(())
    }

    pub(super) fn element_blocks(&mut self) -> Result<()> {
        for _ in 0..self.element_header()? {
            let (entity, kind) = (self.entity()?, self.kind()?);
            let count = self.stream.count("elements", 1 + kind.1)?;
            if kind.0.dimension > 0 {
                self.contents
                    .budget
                    .check(kind.0, count as f64)
                    .map_err(|error| self.stream.scanner.locate(error))?;
            }
            let groups = self.entity_groups.get(&entity).cloned().unwrap_or_default();
            for _ in 0..count {
                let label = self.stream.tag("an element's number")?;
                self.element(label, kind, &groups)?;
            }
        }
        Ok(())
    }

    fn kind(&mut self) -> Result<Kind> {
        let code = self.stream.int("an element type")?;
        element_type(code).ok_or_else(|| {
            self.stream.scanner.error(format!("element type {code} cannot be read")).cure(
                "use segments, triangles, quadrilaterals, tetrahedra, pyramids, prisms and hexahedra, of any order",
            )
        })
    }

    /// Before format 4, an element's first tag is its physical group, or zero.
    fn tagged_element(&mut self, label: u64, kind: Kind, tags: u64) -> Result<()> {
        let mut group = 0;
        for index in 0..tags {
            let tag = self.stream.int("a tag")?;
            if index == 0 {
                group = tag.saturating_abs();
            }
        }
        self.element(label, kind, &[group][..usize::from(group != 0)])
    }

    fn element(&mut self, label: u64, (shape, nodes): Kind, groups: &[i64]) -> Result<()> {
        let corners = &mut [0; MAX_CORNERS][..shape.corners];
        for corner in corners.iter_mut() {
            let tag = self.stream.tag_on_line("a node's tag")?;
            *corner = self.node_of_tag.get(tag).ok_or_else(|| {
                self.stream
                    .scanner
                    .error(format!("element {label} uses node {tag}, which is not in $Nodes"))
                    .cure(SAVE_AGAIN)
            })?;
        }
        for _ in shape.corners..nodes {
            self.stream.tag_on_line("a node's tag")?;
            self.contents.has_curved_elements = true;
        }
        self.contents.add_element(label, shape, corners, groups);
        Ok(())
    }
}
