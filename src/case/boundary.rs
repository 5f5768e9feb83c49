//! `[boundary.NAME]`: the condition on each boundary.

pub use super::condition::{Condition, Kind};
use super::discharge;
use super::fluid::Fluid;
use super::inlets;
use super::keys::written;
use super::model::{Model, State};
use super::scalars::{ScalarCondition, read_values};
use super::section::{Formula, Section};
use super::terrain::{Terrain, depth_under_level};
use crate::error::{Error, Result, suggest};
use crate::expr::{Expr, SPACE_TIME};
use crate::mesh::{Boundary, Mesh};

/// What the conditions act on.
#[derive(Clone, Copy)]
pub(super) struct Medium<'a> {
    pub model: Model,
    pub fluid: &'a Fluid,
    pub terrain: Option<&'a Terrain>,
    pub initial: &'a State,
    pub scalars: &'a [String],
}

/// The boundary that `key` of the section names.
pub(super) fn find(section: &Section, key: &str, name: &str, mesh: &Mesh) -> Result<usize> {
    Boundary::find(&mesh.boundaries, name).ok_or_else(|| {
        if Boundary::find(&mesh.closed, name).is_some() {
            return section.error(key, format!("boundary `{name}` has no faces left")).cure(
                "they are periodic, or a `where` has taken them; `periodic = false` in [mesh] leaves a file's own pairs open",
            );
        }
        let choices = match &mesh.boundary_names()[..] {
            [] => "the mesh is periodic all round".to_owned(),
            names => suggest(name, names),
        };
        let error = section.error(key, format!("the mesh has no boundary `{name}`")).cure(choices);
mesh.warnings.iter().fold(error, Error::note)
    })
}

/// The condition of each boundary of the mesh.
pub(super) fn read_all(
    section: &Section,
    mesh: &Mesh,
    medium @ Medium { model, terrain, initial, .. }: Medium,
) -> Result<Vec<Condition>> {
    // Each with the name of its table.
    let mut conditions: Vec<Option<(Condition, &str)>> = vec![None; mesh.boundaries.len()];
    let mut default = None;
    for name in section.keys() {
        let table = section.section(name)?;
        let place = match name {
            "default" if table.has("where") => {
                return Err(table
                    .error("where", "`default` takes all the faces that are left")
                    .cure("give the selection a name of its own"));
            }
            "default" if table.has("mass_flow") || table.has("discharge") => {
                return Err(table
                    .error(
                        if table.has("mass_flow") { "mass_flow" } else { "discharge" },
                        "`default` may stand for several boundaries",
                    )
                    .cure("give the inlet a table of its own"));
            }
            "default" => &mut default,
            // It only names some faces: for a periodic pair, a force, or the default condition.
            _ if table.keys().eq(["where"]) => continue,
            _ => &mut conditions[find(section, name, name, mesh)?],
        };
        if place.replace((read(table, medium, mesh.dimension())?, name)).is_some() {
            return Err(section.error(name, format!("boundary `{name}` has two tables")).cure(
                "keep one: a boundary is found by its tag, and by its name in any letter case",
            ));
        }
    }
    let complete = |(index, given): (usize, Option<(Condition, &str)>)| {
        let Boundary { name, is_axis, .. } = &mesh.boundaries[index];
        match given {
            Some((condition, table)) if *is_axis && condition.kind != Kind::Slip => {
                return Err(section
                    .error(table, format!("boundary `{name}` lies on the axis"))
                    .cure("take its table out: the axis needs no condition"));
            }
            _ if *is_axis => return Ok(Condition::bare(Kind::Slip)),
            _ => {}
        }
        let (mut condition, table) = given.or_else(|| default.clone()).ok_or_else(|| {
            let key = written(name);
            section.error(name, format!("boundary `{name}` has no condition")).cure(format!(
                "add [boundary.{key}] or [boundary.default] with a `type`; the mesh's boundaries are: {}",
                mesh.boundary_names().join(", ")
            ))
        })?;
        if let (Kind::Discharge, Some(terrain), Some(flow)) =
            (condition.kind, terrain, &mut condition.inward_speed)
        {
            let water = (terrain, &initial.density.expr, model.gravity());
            flow.expr = discharge::per_width(&flow.expr, (mesh, index), water);
            return Ok(condition);
        }
        inlets::fit(&mut condition, &section.section(table)?, mesh, index).map(|()| condition)
    };
    // Any condition would do there, since it reaches only copies of other ranks' cells.
    let cut = (!mesh.ranks().is_alone()).then(|| Ok(Condition::bare(Kind::Slip)));
    conditions.into_iter().enumerate().map(complete).chain(cut).collect()
}

fn read(
    mut section: Section,
    Medium { model, fluid, terrain, scalars, .. }: Medium,
    dimension: usize,
) -> Result<Condition> {
    section.refuse_unknown()?;
    let types = Kind::ALL.into_iter().filter(|kind| kind.is_type_in(model, terrain.is_some()));
    let kind =
        section.choice("type", &types.map(|kind| (kind.name(), kind)).collect::<Vec<_>>())?;
    let kind = if kind == Kind::Inflow && section.has("discharge") && terrain.is_some() {
        Kind::Discharge
    } else {
        kind
    };
    let state = &[model.fields(), if terrain.is_some() { &["level"] } else { &[] }].concat()[..];
    let values = match kind {
        Kind::Slip => &[][..],
        Kind::Wall if model.has_energy() => &["velocity", "temperature", "heat_flux"],
        Kind::Wall => &["velocity"],
        Kind::Outflow | Kind::BackPressure | Kind::Pressure => &["pressure"],
        Kind::Inflow => &[state, &["mass_flow"]].concat(),
        Kind::Farfield => state,
        Kind::Level => &["level"],
        Kind::Discharge => &["discharge", "density", "level"],
        Kind::Reservoir => inlets::reservoir_keys(model),
    };
    let of_scalars = if section.has("scalars") || section.has("fluxes") || !scalars.is_empty() {
        &["scalars", "fluxes"][..]
    } else {
        &[]
    };
    let keys = [&["type", "where"], values, of_scalars].concat();
    section.allow(&keys).map_err(|error| {
        error.cure(format!(
            "this type takes only: {}; to change a type with --set, give the whole table: 'boundary.NAME={{type=\"slip\"}}'",
            keys.join(", ")
        ))
    })?;
    let mut condition = Condition::bare(kind);
    match kind {
        Kind::Slip => {}
        Kind::Reservoir => condition = inlets::reservoir(&section, model, fluid, dimension)?,
        Kind::Inflow if section.has("mass_flow") => condition = inlets::mass_flow(&section, model)?,
        Kind::Level => condition.density = Some(depth_under_level(&section)?),
        Kind::Discharge => condition = inlets::discharge(&section)?,
        Kind::Outflow if !section.has("pressure") => {}
        Kind::Outflow | Kind::Pressure if terrain.is_some() => {
            let Formula { expr, key } = section.formula("pressure", SPACE_TIME)?;
            let expr = Expr::compose(
                "sqrt(2 * p / g)",
                &[("p", &expr), ("g", &Expr::constant(model.gravity()))],
            );
            (condition.kind, condition.density) = (Kind::Level, Some(Formula { expr, key }));
        }
        Kind::Outflow | Kind::BackPressure | Kind::Pressure => {
            // A gas's back pressure is static whichever way it goes.
            let is_static = kind == Kind::Pressure && model.is_incompressible();
            condition.kind = if is_static { Kind::Pressure } else { Kind::BackPressure };
            condition.pressure = Some(section.formula("pressure", SPACE_TIME)?);
        }
        Kind::Wall => {
            condition.temperature =
                section.optional("temperature", |key| section.formula(key, SPACE_TIME))?;
            condition.heat_flux =
                section.optional("heat_flux", |key| section.formula(key, SPACE_TIME))?;
            if condition.temperature.is_some() && condition.heat_flux.is_some() {
                return Err(section
                    .error("heat_flux", "a wall cannot have both a temperature and a heat flux")
                    .cure("keep one of them"));
            }
            section.default("velocity", vec![0; dimension]);
            condition.velocity = section.formulas("velocity", dimension, SPACE_TIME)?;
        }
        Kind::Inflow | Kind::Farfield => {
            let State { density, velocity, pressure } = State::read(&section, model, dimension)?;
            condition = Condition { density: Some(density), pressure, velocity, ..condition };
        }
    }
    Ok(Condition { scalars: read_scalars(&section, kind, scalars)?, ..condition })
}

fn read_scalars(section: &Section, kind: Kind, names: &[String]) -> Result<Vec<ScalarCondition>> {
    let (values, fluxes) =
        (read_values(section, "scalars", names)?, read_values(section, "fluxes", names)?);
    let condition = |((value, flux), name): ((Option<Formula>, Option<Formula>), &String)| {
        if value.is_some() && flux.is_some() && !kind.is_open() {
            return Err(section
                .error("fluxes", format!("a wall cannot have both a value and a flux of `{name}`"))
                .cure("keep one of them"));
        }
        let enters_as_zero = kind.is_open() && !kind.is_outflow();
        Ok(ScalarCondition {
            value: value.or_else(|| enters_as_zero.then(|| section.zero("scalars"))),
            flux,
        })
    };
    values.into_iter().zip(fluxes).zip(names).map(condition).collect()
}
