//! Reads Gmsh's ASCII formats 2.2 and 4.1.

mod contents;
mod scanner;

use std::collections::HashMap;
use std::path::Path;

use glam::DVec3;

use super::RawMesh;
use crate::error::{Error, Result};
use contents::Contents;
use scanner::Scanner;

const SAVE_AGAIN: &str = "save it as ASCII with `gmsh FILE -save -format msh41 -o NEW.msh`";

pub fn read(path: &Path) -> Result<RawMesh> {
    let bytes = std::fs::read(path).map_err(|error| {
        Error::input(format!("cannot read the mesh {}: {error}", path.display()))
            .cure("check the path; `mesh.file` is relative to the case file, also with --set")
    })?;
    parse(&path.display().to_string(), &String::from_utf8_lossy(&bytes))
}

pub fn parse(file: &str, text: &str) -> Result<RawMesh> {
    let mut reader = Reader {
        scanner: Scanner::new(file, text),
        entity_groups: HashMap::new(),
        contents: Contents::default(),
    };
    reader.sections()?;
    reader.contents.into_mesh().map_err(|error| error.at(file))
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    /// The physical groups of each entity, by its dimension and tag (format 4.1).
    entity_groups: HashMap<(usize, i64), Vec<i64>>,
    contents: Contents,
}

impl Reader<'_> {
    fn sections(&mut self) -> Result<()> {
        let in_blocks = self.format()?;
        while let Some(word) = self.scanner.word() {
            let Some(section) = word.strip_prefix('$') else {
                return Err(self.scanner.unexpected(Some(word), "a section such as $Nodes"));
            };
            let end = format!("$End{section}");
            match (section, in_blocks) {
                ("PhysicalNames", _) => self.physical_names()?,
                ("Entities", true) => self.entities()?,
                ("Nodes", true) => self.node_blocks()?,
                ("Nodes", false) => self.node_list()?,
                ("Elements", true) => self.element_blocks()?,
                ("Elements", false) => self.element_list()?,
                ("PartitionedEntities", _) => {
                    return Err(self
                        .scanner
                        .error("the mesh is partitioned")
                        .cure("save it without partitions"));
                }
                _ => {
                    self.contents.has_periodic_section |= section == "Periodic";
                    self.scanner.skip_past(&end)?;
                    continue;
                }
            }
            self.scanner.expect(&end)?;
        }
        Ok(())
    }

    /// Whether nodes and elements come in blocks, as in format 4.1.
    fn format(&mut self) -> Result<bool> {
        let scanner = &mut self.scanner;
        if scanner.word() != Some("$MeshFormat") {
            return Err(scanner
                .error("this is not a Gmsh mesh: it does not start with $MeshFormat")
                .cure("give a .msh file in format 2.2 or 4.1; mesh a .geo file with `gmsh -2` or `gmsh -3` first"));
        }
        let version: f64 = scanner.number("the format's version")?;
        if !(2.0..3.0).contains(&version) && version != 4.1 {
            return Err(scanner
                .error(format!("Gmsh format {version} cannot be read"))
                .cure(SAVE_AGAIN));
        }
        if scanner.number::<u8>("0 for ASCII")? != 0 {
            return Err(scanner.error("binary Gmsh files cannot be read").cure(SAVE_AGAIN));
        }
        scanner.skip_past("$EndMeshFormat")?;
        Ok(version == 4.1)
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.scanner.number::<usize>("the number of names")? {
            let key = (self.scanner.number("a dimension")?, self.scanner.number("a physical tag")?);
            let name = self.scanner.rest_of_line().trim_matches('"');
            if !name.is_empty() {
                self.contents.names.insert(key, name.to_owned());
            }
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        for (dimension, count) in self.header()?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = self.scanner.number("an entity's tag")?;
                for _ in 0..if dimension == 0 { 3 } else { 6 } {
                    self.scanner.number::<f64>("a coordinate")?;
                }
                self.entity_groups.insert((dimension, tag), self.scanner.list("a physical tag")?);
                self.scanner.rest_of_line();
            }
        }
        Ok(())
    }

    /// The four numbers that open a section or a block.
    fn header(&mut self) -> Result<[usize; 4]> {
        let mut numbers = [0; 4];
        for number in &mut numbers {
            *number = self.scanner.number("a whole number")?;
        }
        Ok(numbers)
    }

    fn node_list(&mut self) -> Result<()> {
        for _ in 0..self.scanner.number::<usize>("the number of nodes")? {
            let tag = self.scanner.number("a node's tag")?;
            self.node(tag)?;
        }
        Ok(())
    }

    fn node_blocks(&mut self) -> Result<()> {
        for _ in 0..self.header()?[0] {
            let count = self.header()?[3];
            let tags: Result<Vec<u64>> =
                (0..count).map(|_| self.scanner.number("a node's tag")).collect();
            tags?.into_iter().try_for_each(|tag| self.node(tag))?;
        }
        Ok(())
    }

    fn node(&mut self, tag: u64) -> Result<()> {
        let mut point = DVec3::ZERO;
        for axis in 0..3 {
            point[axis] = self.scanner.number("a coordinate")?;
        }
        // Parametric coordinates may follow.
        self.scanner.rest_of_line();
        self.contents.add_node(tag, point, &self.scanner)
    }

    fn element_list(&mut self) -> Result<()> {
        for _ in 0..self.scanner.number::<usize>("the number of elements")? {
            let label = self.scanner.number("an element's number")?;
            let kind = self.scanner.number("an element type")?;
            let mut groups: Vec<i64> = self.scanner.list("a tag")?;
            groups.truncate(1);
            groups.retain(|&group| group != 0);
            self.contents.add_element(label, kind, &groups, &mut self.scanner)?;
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Result<()> {
        for _ in 0..self.header()?[0] {
            let [dimension, entity, kind, count] = self.header()?;
            let groups = self.entity_groups.get(&(dimension, entity as i64));
            for _ in 0..count {
                let label = self.scanner.number("an element's number")?;
                self.contents.add_element(
                    label,
                    kind,
                    groups.map_or(&[], Vec::as_slice),
                    &mut self.scanner,
                )?;
            }
        }
        Ok(())
    }
}
