//! `[initial]`: the state at the start, from formulas or from an earlier result.

use std::collections::BTreeMap;

use glam::DVec3;

use super::model::{Model, State};
use super::section::{Formula, Section};
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::mesh::budget::Budget;
use crate::mesh::{Draft, Mesh, RawMesh, read};
use crate::ranks::Ranks;

/// A result on a mesh of its own.
pub struct Earlier {
    pub mesh: Mesh,
    /// Those that the case can use, by name and then by cell. A scalar is the first component.
    pub fields: BTreeMap<String, Vec<DVec3>>,
}

/// With an earlier result, the formulas that the case leaves out are its means. They only set scales.
pub(super) fn read(
    mut section: Section,
    (model, has_terrain): (Model, bool),
    (dimension, budget): (usize, Budget),
    scalars: &[String],
    warnings: &mut Vec<String>,
) -> Result<(State, Option<Earlier>)> {
    let fields = if model.is_incompressible() { &["velocity", "pressure"] } else { model.fields() };
    section.allow(&[fields, &["from"], if has_terrain { &["level"] } else { &[] }].concat())?;
    if !section.has("from") {
        if has_terrain && !section.has("level") {
            section.default("density", 0);
        }
        section.default("velocity", vec![0; dimension]);
        return Ok((State::read(&section, model, dimension)?, None));
    }
    let (path, place) = (section.file("from")?, section.place("from"));
    let names: Vec<_> = ["density", "velocity", "pressure"]
        .into_iter()
        .chain(has_terrain.then_some("level"))
        .chain(scalars.iter().map(String::as_str))
        .collect();
    let mut earlier = Earlier::read(&path, &names, budget).map_err(|error| error.at(&place))?;
    earlier
        .suit((model, has_terrain), dimension)
        .map_err(|error| error.at(path.display()).at(&place))?;
    let missing = scalars.iter().filter(|name| !earlier.fields.contains_key(*name));
    warnings.extend(missing.map(|name| {
        format!("{} has no `{name}`, which starts from its own `initial`", path.display())
    }));

    let mean = |name: &str, axis: usize| {
        let values = earlier.fields.get(name)?;
        let mean = values.iter().map(|value| value[axis]).sum::<f64>() / values.len() as f64;
        Some(Formula { expr: Expr::constant(mean), key: section.key_path("from") })
    };
    let state = match model.fields().iter().all(|key| *key == "velocity" || section.has(key))
        && section.has("velocity")
    {
        true => State::read(&section, model, dimension)?,
        false => State {
            density: match model {
                Model::Incompressible { density } => {
                    Formula { expr: Expr::constant(density), key: section.key_path("from") }
                }
                _ => mean("density", 0).expect("a compressible flow needs it"),
            },
            velocity: (0..dimension).filter_map(|axis| mean("velocity", axis)).collect(),
            pressure: None,
        },
    };
    let pressure = state.pressure.clone().or_else(|| mean("pressure", 0));
    Ok((State { pressure, ..state }, Some(earlier)))
}

impl Earlier {
    fn read(path: &std::path::Path, names: &[&str], budget: Budget) -> Result<Self> {
        let arrays = read::cell_arrays(path, names)?;
        let raw = read::read(path, Budget { ranks: Ranks::ALONE, refinements: 0, ..budget })?;
        let labels = raw.labels.clone();
        let mesh = Draft::new(RawMesh { may_overlap: false, ..raw })
            .map_err(|error| error.at(path.display()))?
            .finish();
        let by_cell = |(name, values): (String, Vec<DVec3>)| {
            let mut ordered = vec![DVec3::ZERO; mesh.cell_count()];
            for (cell, &label) in mesh.cells_as_given().zip(&labels) {
                ordered[cell] = *values.get(label as usize)?;
            }
            Some((name, ordered))
        };
        Ok(Self { fields: arrays.into_iter().filter_map(by_cell).collect(), mesh })
    }

    /// Drops what the model does not use, and refuses what it cannot.
    fn suit(&mut self, (model, has_terrain): (Model, bool), dimension: usize) -> Result<()> {
        if self.mesh.dimension() > dimension {
            return Err(Error::input(format!(
                "the result has {} dimensions, and the mesh {dimension}",
                self.mesh.dimension()
            ))
            .cure("start from one with at most as many"));
        }
        if let Some(name) = model.fields().iter().find(|name| !self.fields.contains_key(**name)) {
            return Err(Error::input(format!("the result has no cell data `{name}`")).cure(
                format!(
                    "give the final.vtu or a frame of a run, or a file whose cells have {}",
                    model.fields().join(", ")
                ),
            ));
        }
        // The level of another fluid's pressure would be a blow to this one.
        let is_same_liquid = |density: f64| {
            self.fields.get("density").is_none_or(|values| {
                values.iter().all(|value| (value.x / density - 1.0).abs() < 1e-6)
            })
        };
        match model {
            Model::Euler { .. } => {}
            Model::Incompressible { density } if is_same_liquid(density) => {
                drop(self.fields.remove("density"))
            }
            Model::Incompressible { .. } => {
                self.fields.retain(|name, _| name != "density" && name != "pressure")
            }
            Model::Barotropic { .. } => drop(self.fields.remove("pressure")),
        }
        for (name, values) in &self.fields {
            let is_positive =
                !model.is_incompressible() && ["density", "pressure"].contains(&name.as_str());
            if let Some(cell) = values.iter().position(|value| {
                !value.is_finite()
                    || is_positive && (value.x < 0.0 || value.x == 0.0 && !has_terrain)
            }) {
                return Err(Error::input(format!("the result's `{name}` is {} in {}", values[cell].x as f32, self.mesh.describe_cell(cell)))
                    .cure("start from a result of the same equations, with finite values and an absolute pressure"));
            }
        }
        Ok(())
    }
}
