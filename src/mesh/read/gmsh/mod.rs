//! Reads Gmsh's formats 1, 2.2, 4.0 and 4.1, in ASCII and in binary.

mod element_types;
mod elements;
mod nodes;
mod stream;

use std::collections::HashMap;

use super::contents::Contents;
use super::scanner::Scanner;
use super::tags::TagTable;
use crate::error::Result;
use crate::text::decode_narrow;
use stream::{Stream, Version};

/// Each element is stored once for each of its groups.
const MAX_GROUPS_OF_AN_ENTITY: usize = 100;

pub fn read(scanner: Scanner, contents: &mut Contents) -> Result<()> {
    let mut reader = Reader {
        stream: Stream::open(scanner)?,
        contents,
        entity_groups: HashMap::new(),
        node_of_tag: TagTable::default(),
    };
    reader.sections()
}

struct Reader<'a, 'b> {
    stream: Stream<'a>,
    contents: &'b mut Contents,
    /// The physical groups of each entity, by its dimension and tag (format 4).
    entity_groups: HashMap<(usize, i64), Vec<i64>>,
    node_of_tag: TagTable,
}

impl Reader<'_, '_> {
    fn sections(&mut self) -> Result<()> {
        while let Some(word) = self.stream.scanner.word() {
            let Some(section) = word.strip_prefix(b"$").map(decode_narrow) else {
                return Err(self.stream.scanner.unexpected(Some(word), "a section such as $Nodes"));
            };
            let end = match self.stream.version {
                Version::One => format!("$END{section:.80}"),
                _ => format!("$End{section:.80}"),
            };
            self.stream.reads_binary = false;
            match (&*section, self.stream.version) {
                ("NOD" | "NOE", Version::One) => self.node_list(false)?,
                ("ELM", Version::One) => self.first_format_elements()?,
                ("PhysicalNames", _) => self.physical_names()?,
                ("Nodes", Version::Two) => self.node_list(false)?,
                ("ParametricNodes", Version::Two) => self.node_list(true)?,
                ("Elements", Version::Two) => self.element_list()?,
                ("Nodes", _) => self.node_blocks()?,
                ("Elements", _) => self.element_blocks()?,
                ("Entities", Version::FourZero | Version::FourOne) => self.entities(false)?,
                ("PartitionedEntities", Version::FourZero | Version::FourOne) => {
                    self.entities(true)?
                }
                ("Periodic", _) => self.periodic()?,
                _ => {
                    self.stream.scanner.skip_past(&end)?;
                    continue;
                }
            }
            self.stream.scanner.expect(&end)?;
        }
        Ok(())
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.stream.count("names", 2)? {
            let key = (self.stream.dimension()?, self.stream.int("a physical tag")?);
            let line = decode_narrow(self.stream.scanner.rest_of_line());
            let name = line.trim_matches('"').trim();
            if !name.is_empty() {
                self.contents.names.insert(key, name.to_owned());
            }
        }
        Ok(())
    }

    fn entities(&mut self, are_partitioned: bool) -> Result<()> {
        let stream = &mut self.stream;
        stream.start_data();
        let is_old = stream.version == Version::FourZero;
        if are_partitioned {
            stream.tag("the number of partitions")?;
            for _ in 0..2 * stream.count("ghost entities", 2)? {
                stream.int("a tag")?;
            }
        }
        let counts = [(); 4].map(|()| stream.count("entities", 5));
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count? {
                let tag = stream.int("an entity's tag")?;
                let mut parent_dimension = dimension;
                if are_partitioned {
                    parent_dimension = stream.dimension()?;
                    stream.int("the parent's tag")?;
                    stream.list("partitions")?;
                }
                stream.skip_reals(if dimension == 0 && !is_old { 3 } else { 6 })?;
                // A negative tag is the same group, with the entity reversed.
                let groups: Vec<i64> =
                    stream.list("physical tags")?.into_iter().map(i64::saturating_abs).collect();
                if groups.len() > MAX_GROUPS_OF_AN_ENTITY {
                    return Err(stream
                        .scanner
                        .error(format!("entity {tag} is in {} physical groups", groups.len()))
                        .cure(format!("keep at most {MAX_GROUPS_OF_AN_ENTITY}")));
                }
                // The cut between two partitions has the groups of the cells that it parts.
                if parent_dimension == dimension {
                    self.entity_groups.insert((dimension, tag), groups);
                }
                if dimension > 0 {
                    stream.list("bounding entities")?;
                }
            }
        }
        Ok(())
    }

    fn periodic(&mut self) -> Result<()> {
        const AFFINE: usize = 16;
        let version = self.stream.version;
        if version != Version::Two {
            self.stream.start_data();
        }
        let count = self.stream.tag("the number of periodic links")?;
        for _ in 0..self.stream.scanner.claim(count, "periodic links", 8)? {
            let stream = &mut self.stream;
            let dimension = stream.dimension()?;
            stream.int("an entity's tag")?;
            stream.int("its master's tag")?;
            if version == Version::FourOne {
                let entries = stream.count("entries of the transformation", 1)?;
                stream.skip_reals(entries)?;
            } else if !stream.reads_binary && stream.scanner.accept("Affine") {
                stream.skip_reals(AFFINE)?;
            } else if stream.reads_binary && stream.scanner.rest().starts_with(&[0xff; 8]) {
                // Format 4.0 announces the transformation by a count of −1.
                stream.skip_reals(1 + AFFINE)?;
            }
            let pair = |reader: &mut Self| {
                let [node, master] =
                    [reader.stream.tag("a node's tag")?, reader.stream.tag("its master's tag")?];
                // Gmsh also lists nodes that it did not save.
                Ok(reader
                    .node_of_tag
                    .get(master)
                    .zip(reader.node_of_tag.get(node))
                    .map(<[u32; 2]>::from))
            };
            let count = stream.count("periodic nodes", 2)?;
            let pairs: Result<Vec<_>> = (0..count).filter_map(|_| pair(self).transpose()).collect();
            self.contents.links.0.push((dimension, pairs?));
        }
        Ok(())
    }
}
