//! `reference`: what makes coefficients of a force, a moment, a pressure and a shear.

use glam::DVec3;

use super::section::{ANY, POSITIVE, Section};
use crate::error::Result;
use crate::mesh::Mesh;

#[derive(Clone, Copy)]
pub struct Reference {
    pub density: f64,
    pub velocity: f64,
    pub area: f64,
    /// The moment's arm, and that of the Strouhal number.
    pub length: f64,
    /// The force is that of the pressure above this.
    pub pressure: Option<f64>,
    /// The wind axes: of length one, and square to each other.
    pub drag: DVec3,
    pub lift: DVec3,
    /// Of the moment, if the case gives any of the wind axes' keys.
    pub centre: Option<DVec3>,
}

impl Reference {
    /// Only a force needs an area.
    pub(super) fn read(section: &Section, mesh: &Mesh, is_of_force: bool) -> Result<Self> {
        let dimension = mesh.dimension();
        section.refuse_unknown()?;
        let area = if is_of_force || section.has("area") {
            section.number("area", POSITIVE)?
        } else {
            1.0
        };
        let length = section.optional("length", |key| section.number(key, POSITIVE))?;
        let vector = |key| section.optional(key, |key| section.vector(key, dimension));
        let [direction, lift, centre] = [vector("direction")?, vector("lift")?, vector("center")?];
        let drag = direction.unwrap_or(DVec3::X).try_normalize().ok_or_else(|| {
            section
                .error("direction", "the wind has no direction")
                .cure("give the free stream's velocity, or any multiple of it")
        })?;
        let across = |axis: DVec3| {
            Some(axis.normalize_or_zero().reject_from(drag)).filter(|part| part.length() > 1e-6)
        };
        let upwards = match lift {
            Some(lift) => across(lift).ok_or_else(|| {
                section
                    .error("lift", "the lift has no part across the wind")
                    .cure("give the direction that is up for the body, such as [0, 1]")
            })?,
            None if dimension < 3 => DVec3::Z.cross(drag),
            None => across(DVec3::Y).unwrap_or(DVec3::Z),
        };
        Ok(Self {
            density: section.number("density", POSITIVE)?,
            velocity: section.number("velocity", POSITIVE)?,
            area,
            pressure: section.optional("pressure", |key| section.number(key, ANY))?,
            length: length.unwrap_or(if dimension == 3 || mesh.is_revolved {
                area.sqrt()
            } else {
                area
            }),
            drag,
            lift: upwards.normalize(),
            centre: centre.or(direction.or(lift).map(|_| DVec3::ZERO)).filter(|_| dimension > 1),
        })
    }

    pub fn dynamic_pressure(&self) -> f64 {
        0.5 * self.density * self.velocity * self.velocity
    }

    pub fn force(&self) -> f64 {
        self.dynamic_pressure() * self.area
    }

    /// What a force at that point adds to the coefficient of the moment that lifts the nose.
    pub fn pitching(&self, point: DVec3) -> DVec3 {
        self.lift.cross(self.drag).cross(point - self.centre.unwrap_or_default())
            / (self.force() * self.length)
    }
}
