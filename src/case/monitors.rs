//! `[[probe]]`, `[[line]]`, `[[force]]` and `[[surface]]`.

use glam::DVec3;

use super::boundary;
use super::keys::{KeyPath, is_plain};
use super::reference::Reference;
use super::section::{Range, Section};
use crate::error::Result;
use crate::mesh::Mesh;

/// Of each kind. Each costs a search of the mesh.
const MAX_MONITORS: usize = 1000;
const MAX_LINE_POINTS: usize = 100_000;

#[derive(Default)]
pub struct Monitors {
    pub probes: Vec<Probe>,
    pub lines: Vec<Line>,
    pub forces: Vec<Force>,
    pub surfaces: Vec<Surface>,
}

pub struct Probe {
    pub name: String,
    pub at: DVec3,
    pub key: KeyPath,
}

pub struct Line {
    pub name: String,
    pub from: DVec3,
    pub to: DVec3,
    pub points: usize,
    pub key: KeyPath,
}

pub struct Force {
    pub name: String,
    pub boundary: usize,
    pub reference: Option<Reference>,
}

pub struct Surface {
    pub name: String,
    pub boundary: usize,
    /// It has a pressure.
    pub reference: Option<Reference>,
}

impl Monitors {
    pub(super) fn read(root: &Section, mesh: &Mesh) -> Result<Self> {
        const POINTS: Range =
            Range(|count| count >= 2.0 && count.fract() == 0.0, "a whole number from 2 up");
        let mut all_points = 0.0;
        let point = |section: &Section, key: &str| section.vector(key, mesh.dimension());
        let on_boundary = |section: &Section| {
            let wanted = match section.get("boundary") {
                Some(toml::Value::Integer(tag)) => tag.to_string(),
                _ => section.text("boundary")?.to_owned(),
            };
            boundary::find(section, "boundary", &wanted, mesh)
        };
        let mut files = vec!["history".to_owned()];
        Ok(Self {
            probes: read_each(root, "probe", &mut Vec::new(), |section, name| {
                Ok(Probe { name, at: point(section, "at")?, key: section.key_path("at") })
            })?,
            lines: read_each(root, "line", &mut files, |section, name| {
                section.default("points", 101);
                let (from, to, points) = (
                    point(section, "from")?,
                    point(section, "to")?,
                    section.number("points", POINTS)?,
                );
                all_points += points;
                if all_points > MAX_LINE_POINTS as f64 {
                    return Err(section
                        .error("points", format!("the lines have {all_points} points"))
                        .cure(format!("use at most {MAX_LINE_POINTS} in all")));
                }
                Ok(Line { name, from, to, points: points as usize, key: section.key_path("from") })
            })?,
            forces: read_each(root, "force", &mut Vec::new(), |section, name| {
                let boundary = on_boundary(section)?;
                let reference = section.optional("reference", |key| {
                    Reference::read(&section.section(key)?, mesh, true)
                })?;
                Ok(Force { name, boundary, reference })
            })?,
            surfaces: read_each(root, "surface", &mut files, |section, name| {
                let reference = section.optional("reference", |key| {
                    Reference::read(&section.section(key)?, mesh, false)
                })?;
                Ok(Surface { name, boundary: on_boundary(section)?, reference })
            })?,
        })
    }

    /// Each boundary that has a force or a surface, with the name of the first.
    pub fn bodies(&self) -> Vec<(&str, usize)> {
        let forces = self.forces.iter().map(|force| (force.name.as_str(), force.boundary));
        let mut bodies: Vec<(&str, usize)> = Vec::new();
        for body in forces
            .chain(self.surfaces.iter().map(|surface| (surface.name.as_str(), surface.boundary)))
        {
            if bodies.iter().all(|known| known.0 != body.0 && known.1 != body.1) {
                bodies.push(body);
            }
        }
        bodies
    }

    /// The names of the lines and the surfaces, which each have a file.
    pub fn with_files(&self) -> impl Iterator<Item = &str> {
        let lines = self.lines.iter().map(|line| line.name.as_str());
        lines.chain(self.surfaces.iter().map(|surface| surface.name.as_str()))
    }
}

/// `taken` has the names that are in use, in lower case.
fn read_each<T>(
    root: &Section,
    kind: &str,
    taken: &mut Vec<String>,
    mut read: impl FnMut(&mut Section, String) -> Result<T>,
) -> Result<Vec<T>> {
    let read_one = |mut section: Section| {
        section.refuse_unknown()?;
        let name = section.text("name")?.to_owned();
        if !is_plain(&name.to_lowercase()) || taken.contains(&name.to_lowercase()) {
            return Err(section.error("name", format!("a {kind} cannot be called `{name:.100}`")).cure(
                "give each a short name of its own, of letters, digits, `_` and inner `-`, and not `history` or a device such as `nul`",
            ));
        }
        taken.push(name.to_lowercase());
        read(&mut section, name)
    };
    let sections = root.sections(kind)?;
    if sections.len() > MAX_MONITORS {
        return Err(root
            .error(kind, format!("the case has {} of [[{kind}]]", sections.len()))
            .cure(format!("keep at most {MAX_MONITORS}")));
    }
    sections.into_iter().map(read_one).collect()
}
