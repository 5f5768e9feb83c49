//! `[[probe]]`, `[[line]]`, `[[force]]` and `[[surface]]`.

use glam::DVec3;

use super::boundary;
use super::keys::{KeyPath, is_plain};
use super::section::{ANY, POSITIVE, Range, Section};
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
}

/// What makes a force a coefficient, and a frequency a Strouhal number.
#[derive(Clone, Copy)]
pub struct Reference {
    pub density: f64,
    pub velocity: f64,
    pub area: f64,
    pub length: f64,
    /// The force is that of the pressure above this.
    pub pressure: Option<f64>,
}

impl Reference {
    pub fn force(&self) -> f64 {
        0.5 * self.density * self.velocity * self.velocity * self.area
    }
}

impl Monitors {
    pub(super) fn read(root: &Section, mesh: &Mesh) -> Result<Self> {
        const POINTS: Range =
            Range(|count| count >= 2.0 && count.fract() == 0.0, "a whole number from 2 up");
        let mut all_points = 0.0;
        let point = |section: &Section, key: &str| {
            let mut values = section.numbers(key, mesh.dimension(), ANY)?;
            values.resize(3, 0.0);
            Ok(DVec3::from_slice(&values))
        };
        let on_boundary = |section: &Section| {
            let wanted = match section.get("boundary") {
                Some(toml::Value::Integer(tag)) => tag.to_string(),
                _ => section.text("boundary")?.to_owned(),
            };
            boundary::find(section, "boundary", &wanted, mesh)
        };
        let mut files = vec!["history".to_owned()];
        Ok(Self {
            probes: read_each(root, "probe", &["name", "at"], &mut Vec::new(), |section, name| {
                Ok(Probe { name, at: point(section, "at")?, key: section.key_path("at") })
            })?,
            lines: read_each(
                root,
                "line",
                &["name", "from", "to", "points"],
                &mut files,
                |section, name| {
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
                    Ok(Line {
                        name,
                        from,
                        to,
                        points: points as usize,
                        key: section.key_path("from"),
                    })
                },
            )?,
            forces: read_each(
                root,
                "force",
                &["name", "boundary", "reference"],
                &mut Vec::new(),
                |section, name| {
                    let boundary = on_boundary(section)?;
                    let reference = section.optional("reference", |key| {
                        reference(&section.section(key)?, mesh.dimension())
                    })?;
                    Ok(Force { name, boundary, reference })
                },
            )?,
            surfaces: read_each(
                root,
                "surface",
                &["name", "boundary"],
                &mut files,
                |section, name| Ok(Surface { name, boundary: on_boundary(section)? }),
            )?,
        })
    }

    /// The names of the lines and the surfaces, which each have a file.
    pub fn with_files(&self) -> impl Iterator<Item = &str> {
        let lines = self.lines.iter().map(|line| line.name.as_str());
        lines.chain(self.surfaces.iter().map(|surface| surface.name.as_str()))
    }
}

fn reference(section: &Section, dimension: usize) -> Result<Reference> {
    section.allow(&["density", "velocity", "area", "length", "pressure"])?;
    let area = section.number("area", POSITIVE)?;
    let length = section.optional("length", |key| section.number(key, POSITIVE))?;
    Ok(Reference {
        density: section.number("density", POSITIVE)?,
        velocity: section.number("velocity", POSITIVE)?,
        area,
        pressure: section.optional("pressure", |key| section.number(key, ANY))?,
        length: length.unwrap_or(if dimension == 3 { area.sqrt() } else { area }),
    })
}

/// `taken` has the names that are in use, in lower case.
fn read_each<T>(
    root: &Section,
    kind: &str,
    keys: &[&str],
    taken: &mut Vec<String>,
    mut read: impl FnMut(&mut Section, String) -> Result<T>,
) -> Result<Vec<T>> {
    let read_one = |mut section: Section| {
        section.allow(keys)?;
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
