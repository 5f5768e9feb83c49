//! The section $Nodes.

use super::Reader;
use super::stream::Version;
use crate::error::Result;

/// Looking ahead for the elements' count pays only in a file that takes a while to read.
const MANY_NODES: usize = 100_000;

impl Reader<'_, '_> {
    fn node_count(&mut self) -> Result<usize> {
        let count = self.stream.count("nodes", 4)?;
        self.contents.allow_nodes(count).map_err(|error| self.stream.scanner.locate(error))?;
        Ok(count)
    }

    /// Refuses too many elements now, and not after the nodes have been read.
    fn look_ahead(&mut self, nodes: usize) -> Result<()> {
        let here = self.stream.clone();
        if nodes >= MANY_NODES
            && self.contents.nodes.is_empty()
            && self.stream.scanner.skip_past("\n$Elements").is_ok()
        {
            self.stream.reads_binary = false;
            self.element_header()?;
        }
        self.stream = here;
        Ok(())
    }

    pub(super) fn node_list(&mut self, is_parametric: bool) -> Result<()> {
        let count = self.node_count()?;
        self.look_ahead(count)?;
        self.stream.start_data();
        for _ in 0..count {
            let tag = self.stream.tag("a node's tag")?;
            self.node(tag, 0)?;
            if is_parametric && self.stream.reads_binary {
                let dimension = self.stream.dimension()?;
                self.stream.int("an entity's tag")?;
                self.stream.skip_reals(dimension % 3)?;
            }
        }
        Ok(())
    }

    pub(super) fn node_blocks(&mut self) -> Result<()> {
        self.stream.start_data();
        let (blocks, total) = (self.stream.count("blocks", 4)?, self.node_count()?);
        self.skip_tag_range()?;
        self.look_ahead(total)?;
        let of_volumes = if self.volumes_have_parameters(blocks) { 3 } else { 0 };
        for _ in 0..blocks {
            let (dimension, _) = self.entity()?;
            let is_parametric = self.stream.int("0 or 1")? != 0;
            let parameters = if is_parametric { [0, 1, 2, of_volumes][dimension] } else { 0 };
            let count = self.node_count()?;
            let mut tags = Vec::new();
            if self.stream.version == Version::FourOne {
                tags =
                    (0..count).map(|_| self.stream.tag("a node's tag")).collect::<Result<_>>()?;
            }
            for index in 0..count {
                let tag = tags
                    .get(index)
                    .map_or_else(|| self.stream.tag("a node's tag"), |&tag| Ok(tag))?;
                self.node(tag, parameters)?;
            }
        }
        Ok(())
    }

    /// The format gives the nodes of a parametric volume three more numbers, which some writers
    /// leave out. In binary, only the length of the section tells.
    fn volumes_have_parameters(&mut self, blocks: usize) -> bool {
        let here = self.stream.clone();
        let skip_block = |_| {
            let (dimension, _) = self.entity()?;
            let parameters = if self.stream.int("0 or 1")? == 0 { 0 } else { dimension };
            let count = self.stream.count("nodes", 4)?;
            let length = count * (self.stream.tag_size() + 8 * (3 + parameters));
            self.stream.scanner.bytes(length, "nodes").map(drop)
        };
        let fits = here.reads_binary
            && (0..blocks).try_for_each(skip_block).is_ok()
            && self.stream.scanner.accept("$EndNodes");
        self.stream = here;
        fits
    }

    pub(super) fn skip_tag_range(&mut self) -> Result<()> {
        if self.stream.version == Version::FourOne {
            self.stream.size("the least tag")?;
            self.stream.size("the greatest tag")?;
        }
        Ok(())
    }

    /// The dimension and the tag that open a block.
    pub(super) fn entity(&mut self) -> Result<(usize, i64)> {
        if self.stream.version == Version::FourOne {
            return Ok((self.stream.dimension()?, self.stream.int("an entity's tag")?));
        }
        let tag = self.stream.int("an entity's tag")?;
        Ok((self.stream.dimension()?, tag))
    }

    /// That many parametric coordinates follow its position.
    fn node(&mut self, tag: u64, parameters: usize) -> Result<()> {
        let point = self.stream.point()?;
        if self.stream.reads_binary {
            self.stream.skip_reals(parameters)?;
        } else {
            self.stream.scanner.rest_of_line();
        }
        let scanner = &self.stream.scanner;
        if self.node_of_tag.get(tag).is_some() {
            return Err(scanner
                .error(format!("node {tag} is listed twice"))
                .cure("give each node its own tag"));
        }
        self.node_of_tag.insert(tag, self.contents.nodes.len() as u32);
        self.contents.add_node(tag, point).map_err(|error| scanner.locate(error))
    }
}
