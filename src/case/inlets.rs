//! Inlets that are given by a total pressure, a mass flow or a discharge.

use glam::DVec3;

use super::condition::{Condition, Kind};
use super::fluid::Fluid;
use super::model::Model;
use super::section::{ANY, Formula, Section, vector_at};
use super::terrain::depth_under_level;
use crate::error::Result;
use crate::expr::{Expr, SPACE_TIME};
use crate::mesh::Mesh;

/// The cosine between a reservoir's direction and the inward normal of each of its faces.
const LEAST_COSINE: f64 = 0.1;

pub fn reservoir_keys(model: Model) -> &'static [&'static str] {
    match model {
        Model::Euler { .. } => {
            &["total_pressure", "total_density", "total_temperature", "direction"]
        }
        Model::Barotropic { .. } => &["total_pressure", "total_density", "direction"],
        Model::Incompressible { .. } => &["total_pressure"],
    }
}

pub fn reservoir(
    section: &Section,
    model: Model,
    fluid: &Fluid,
    dimension: usize,
) -> Result<Condition> {
    let given = |key| section.optional(key, |key| section.formula(key, SPACE_TIME));
    let one_of = |keys: [&str; 2]| {
        section
            .error(keys[0], format!("a reservoir has either `{}` or `{}`", keys[0], keys[1]))
            .cure("give exactly one of them")
    };
    let bare = Condition { is_reservoir: true, ..Condition::bare(Kind::Reservoir) };
    let (density, pressure) = match model {
        Model::Incompressible { .. } => {
            let pressure = Some(section.formula("total_pressure", SPACE_TIME)?);
            return Ok(Condition { kind: Kind::BackPressure, pressure, ..bare });
        }
        Model::Barotropic { a, gamma } => match (given("total_density")?, given("total_pressure")?)
        {
            (Some(density), None) => (density, None),
            (None, Some(Formula { expr, key })) => {
                let [a, gamma] = [a, gamma].map(Expr::constant);
                let expr = Expr::compose(
                    "(max(p, 0) / a)^(1 / gamma)",
                    &[("p", &expr), ("a", &a), ("gamma", &gamma)],
                );
                (Formula { expr, key }, None)
            }
            _ => return Err(one_of(["total_density", "total_pressure"])),
        },
        Model::Euler { .. } => {
            let pressure = section.formula("total_pressure", SPACE_TIME)?;
            let density = match (given("total_density")?, given("total_temperature")?) {
                (Some(density), None) => density,
                // p = ρ R T is the same with the two swapped.
                (None, Some(Formula { expr, key })) => {
                    Formula { expr: fluid.temperature(&expr, &pressure.expr), key }
                }
                _ => return Err(one_of(["total_density", "total_temperature"])),
            };
            (density, Some(pressure))
        }
    };
    let direction = section.optional("direction", |key| {
        let numbers = section.numbers(key, dimension, ANY)?;
        let length = numbers.iter().fold(f64::MIN_POSITIVE, |length, &part| length.hypot(part));
        let unit =
            |part: f64| Formula { expr: Expr::constant(part / length), key: section.key_path(key) };
        Ok(numbers.into_iter().map(unit).collect())
    })?;
    Ok(Condition {
        density: Some(density),
        pressure,
        velocity: direction.unwrap_or_default(),
        ..bare
    })
}

/// Its `inward_speed` is yet to be divided by the boundary's area.
pub fn mass_flow(section: &Section, model: Model) -> Result<Condition> {
    if section.has("velocity") {
        return Err(section
            .error("mass_flow", "an inflow cannot have both a velocity and a mass flow")
            .cure("keep one of them"));
    }
    let Formula { expr: flow, key } = section.formula("mass_flow", SPACE_TIME)?;
    let density = match model {
        Model::Incompressible { density } => {
            Formula { expr: Expr::constant(density), key: section.key_path("density") }
        }
        _ if section.has("level") => depth_under_level(section)?,
        _ => section.formula("density", SPACE_TIME)?,
    };
    if flow.depends_on_space() {
        return Err(section
            .error("mass_flow", "the mass flow is that of the whole boundary")
            .cure("let it depend only on `t`, or give a `velocity`"));
    }
    if flow.as_constant().is_some_and(|flow| flow < 0.0) && !model.is_incompressible() {
        return Err(section
            .error("mass_flow", "the mass flow of an inflow is negative")
            .cure("give the mass that enters per unit time"));
    }
    Ok(Condition {
        inward_speed: Some(Formula {
            expr: Expr::compose("flow / rho", &[("flow", &flow), ("rho", &density.expr)]),
            key,
        }),
        density: Some(density),
        pressure: model
            .has_energy()
            .then(|| section.formula("pressure", SPACE_TIME))
            .transpose()?,
        ..Condition::bare(Kind::Inflow)
    })
}

/// Its `inward_speed` is yet to be shared out.
pub fn discharge(section: &Section) -> Result<Condition> {
    let flow = section.formula("discharge", SPACE_TIME)?;
    if flow.expr.depends_on_space() {
        return Err(section
            .error("discharge", "the discharge is that of the whole boundary")
            .cure("let it depend only on `t`, or give an inflow's `density` and `velocity`"));
    }
    let density = match section.has("level") {
        true => Some(depth_under_level(section)?),
        false => section.optional("density", |key| section.formula(key, SPACE_TIME))?,
    };
    Ok(Condition { inward_speed: Some(flow), density, ..Condition::bare(Kind::Discharge) })
}

/// What needs the boundary's faces. `section` is the condition's table.
pub fn fit(
    condition: &mut Condition,
    section: &Section,
    mesh: &Mesh,
    boundary: usize,
) -> Result<()> {
    let normals = || {
        mesh.own_boundary_faces()
            .filter(|face| face.2 == boundary)
            .map(|(cell, slot, _)| mesh.face_normal(cell, slot))
    };
    if let Some(speed) = &mut condition.inward_speed {
        let area = Expr::constant(mesh.ranks().sum(normals().map(DVec3::length).sum()));
        speed.expr = Expr::compose("flux / area", &[("flux", &speed.expr), ("area", &area)]);
    }
    if condition.kind == Kind::Reservoir && !condition.velocity.is_empty() {
        let direction = vector_at(&condition.velocity, DVec3::ZERO, 0.0);
        if mesh
            .ranks()
            .any(normals().any(|normal| -normal.normalize().dot(direction) < LEAST_COSINE))
        {
            return Err(section
                .error(
                    "direction",
                    format!(
                        "the direction does not lead into the mesh on all of `{}`",
                        mesh.boundaries[boundary].name
                    ),
                )
                .cure("turn it inwards, or leave it out for the normal"));
        }
    }
    Ok(())
}
