//! Settings that are valid, but will not do what their user is likely to expect.

use glam::DVec3;

use super::Problem;
use super::boundary::{Condition, Kind};
use super::monitors::Force;
use super::scalars::ScalarCondition;
use super::section::{Formula, vector_at};
use crate::expr::Interval;

/// A wall that is this many times hotter or colder than the gas is more likely in another unit.
const TEMPERATURE_RATIO: f64 = 10.0;
/// A faceted wall that turns about its axis has less of its velocity along the normals.
const NORMAL_SHARE: f64 = 0.2;

/// A face of a boundary.
struct Face {
    cell: usize,
    centre: DVec3,
    normal: DVec3,
}

impl Problem {
    /// Each names its cure. All ranks must ask.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = [&self.mesh.warnings[..], &self.warnings].concat();
        let mut faces: Vec<Vec<Face>> = self.conditions.iter().map(|_| Vec::new()).collect();
        for (cell, slot, boundary) in self.mesh.own_boundary_faces() {
            faces[boundary].push(Face {
                cell,
                centre: self.mesh.face_centre(cell, slot),
                normal: self.mesh.face_normal(cell, slot),
            });
        }
        for (boundary, name) in self.mesh.boundary_names().into_iter().enumerate() {
            let (condition, faces) = (&self.conditions[boundary], &faces[boundary][..]);
            if condition.kind == Kind::Wall {
                warnings.extend(self.piston(name, condition, faces));
                warnings.extend(
                    condition
                        .temperature
                        .as_ref()
                        .and_then(|given| self.odd_temperature(name, given, faces)),
                );
            }
        }
        warnings.extend(self.idle_scalar_keys());
        warnings.extend(self.dragging_slip_walls());
        warnings.extend(self.outflow_that_feeds(&faces));
        warnings.extend(self.absolute_coefficients(&faces));
        warnings.extend(self.weak_reservoirs(&faces));
        warnings.extend(self.slanted_winds(&faces));
        warnings.extend(self.short_tables());
        warnings.extend(self.suggest_local_steps());
        if self.output.average_from.zip(self.schedule.end).is_some_and(|(from, end)| from >= end) {
            warnings.push(
                "`output.average_from` is not before `time.end`, so there will be no averages"
                    .to_owned(),
            );
        }
        warnings
    }

    fn mean(&self, faces: &[Face], value: impl Fn(&Face) -> f64) -> f64 {
        let sum = |weighted: &dyn Fn(&Face) -> f64| {
            faces.iter().map(|face| weighted(face) * face.normal.length()).sum()
        };
        let [sum, area] = self.mesh.ranks().sums([sum(&value), sum(&|_| 1.0)]);
        sum / area
    }

    /// Some times that are spread over the run, at no round share of it.
    fn times(&self) -> impl Iterator<Item = f64> + use<> {
        let end = self.schedule.end.unwrap_or(1.0);
        [0.0, 0.013, 0.137, 0.419, 0.983].into_iter().map(move |share| share * end)
    }

    fn piston(&self, name: &str, wall: &Condition, faces: &[Face]) -> Option<String> {
        let velocities = |face: &Face| {
            self.times()
                .map(|time| vector_at(&wall.velocity, face.centre, time))
                .collect::<Vec<_>>()
        };
        let across = self.mean(faces, |face| {
            velocities(face)
                .iter()
                .map(|velocity| velocity.dot(face.normal.normalize()).abs())
                .sum()
        });
        (across > NORMAL_SHARE * self.mean(faces, |face| velocities(face).iter().map(|velocity| velocity.length()).sum())).then(|| {
            format!("the `velocity` of wall `{name}` has a part across it, which is ignored, since the mesh does not move; for a piston or suction, use `type = \"inflow\"`")
        })
    }

    fn odd_temperature(&self, name: &str, given: &Formula, faces: &[Face]) -> Option<String> {
        let pressure = self.initial.pressure.as_ref()?;
        let gas = self.mean(faces, |face| {
            let [pressure, density] = [pressure, &self.initial.density]
                .map(|field| field.expr.eval(self.mesh.centroids[face.cell], 0.0));
            pressure / (density * self.fluid.gas_constant)
        });
        let wall = self.mean(faces, |face| given.expr.eval(face.centre, 0.0));
        (gas.max(wall) > TEMPERATURE_RATIO * gas.min(wall)).then(|| {
            let [gas, wall] = [gas, wall].map(|value| format!("{value:.4e}").parse().unwrap_or(value));
            format!(
                "wall `{name}` has the temperature {wall}, but in that unit the gas beside it is at {gas}; set `model.gas_constant`, which is {} here and 287 for air in SI units, and give the temperature in kelvins",
                self.fluid.gas_constant
            )
        })
    }

    fn idle_scalar_keys(&self) -> Vec<String> {
        let (mut warnings, is_zero) =
            (Vec::new(), |formula: &Formula| formula.expr.as_constant() == Some(0.0));
        for (index, scalar) in self.scalars.iter().enumerate() {
            let name = &scalar.name;
            if scalar.expansion != 0.0 && self.acceleration.iter().all(is_zero) {
                warnings.push(format!("scalar `{name}` has an `expansion`, but there is no gravity for it to act on; give `model.acceleration`"));
            }
            for (condition, boundary) in self.conditions.iter().zip(&self.mesh.boundaries) {
                let (given, boundary) = (condition.scalar(index).value.as_ref(), &boundary.name);
                let is_default = given.is_some_and(ScalarCondition::is_default);
                if given.is_some() && !condition.kind.is_open() && scalar.diffusivity.is_none() {
                    warnings.push(format!("wall `{boundary}` has a value of `{name}`, which cannot reach the fluid; give the scalar a `diffusivity`"));
                } else if is_default
                    && scalar.expansion != 0.0
                    && scalar.level.abs() > 0.9 * scalar.magnitude()
                {
                    warnings.push(format!(
                        "what enters by `{boundary}` has `{name}` = 0, and the fluid inside about {}; give it `scalars = {{ {name} = ... }}`",
                        scalar.level
                    ));
                }
            }
        }
        warnings
    }

    fn dragging_slip_walls(&self) -> Option<String> {
        if !self.fluid.is_viscous() || self.scheme.symmetric_stress {
            return None;
        }
        let is_curved = |boundary: usize| {
            let normal =
                |(cell, slot): (usize, usize)| self.mesh.face_normal(cell, slot).normalize();
            let turns = |(face, beside): &((usize, usize), Vec<(usize, usize)>)| {
                beside.iter().any(|&other| normal(*face).dot(normal(other)) < 1.0 - 1e-6)
            };
            self.mesh.ranks().any(self.mesh.smooth_neighbours(boundary).iter().any(turns))
        };
        let boundary = (0..self.mesh.boundaries.len()).find(|&boundary| {
            self.conditions[boundary].kind == Kind::Slip && is_curved(boundary)
        })?;
        Some(format!(
            "the slip wall `{}` is curved, and the Laplacian form of the stress drags on it; set `scheme.viscous_form = \"symmetric\"`",
            self.mesh.boundaries[boundary].name
        ))
    }

    /// With no inflow, the fluid enters where the pressure, less its hydrostatic part, is highest.
    fn outflow_that_feeds(&self, faces: &[Vec<Face>]) -> Option<String> {
        if !self.model.is_incompressible()
            || self.conditions.iter().any(|condition| condition.kind == Kind::Inflow)
        {
            return None;
        }
        let steady = |formula: &Formula| {
            formula.expr.as_constant().unwrap_or(0.0) * self.model.constant_density()
        };
        let weight = DVec3::from_array(std::array::from_fn(|axis| {
            self.acceleration.get(axis).map_or(0.0, steady)
        }));
        let open: Vec<_> = (0..self.mesh.boundaries.len())
            .filter(|&boundary| self.conditions[boundary].kind.is_outflow())
            .collect();
        self.times().find_map(|time| {
            let level = |&boundary: &usize| {
                let given = |face: &Face| {
                    self.conditions[boundary]
                        .pressure
                        .as_ref()
                        .map_or(0.0, |formula| formula.expr.eval(face.centre, time))
                };
                [
                    self.mean(&faces[boundary], given),
                    self.mean(&faces[boundary], |face| weight.dot(face.centre)),
                ]
            };
            let levels: Vec<_> = open.iter().map(level).collect();
            let noise =
                1e-6 * levels.as_flattened().iter().fold(0.0, |most, part| part.abs().max(most));
            let Interval { low, high } =
                Interval::around(levels.iter().map(|[given, head]| given - head));
            let highest = open[levels.iter().position(|[given, head]| given - head == high)?];
            let Condition { kind, is_reservoir, .. } = self.conditions[highest];
            (high - low > noise && kind != Kind::Pressure && !is_reservoir)
                .then(|| self.backflow_warning(highest))
        })
    }

    pub fn backflow_warning(&self, boundary: usize) -> String {
        format!(
            "fluid enters through the outflow `{}`, whose `pressure` then acts as a total pressure; for a static one, use `type = \"pressure\"`",
            self.mesh.boundaries[boundary].name
        )
    }

    /// On a body that is not closed, the level of the pressure does not cancel.
    fn absolute_coefficients(&self, faces: &[Vec<Face>]) -> Vec<String> {
        let is_set = |condition: &Condition| {
            condition
                .pressure
                .as_ref()
                .is_some_and(|formula| formula.expr.as_constant() != Some(0.0))
        };
        let has_level = !self.model.is_incompressible() || self.conditions.iter().any(is_set);
        let is_open = |boundary: usize| {
            (0..if self.mesh.is_revolved { 1 } else { 2 }).any(|axis| {
                self.mean(&faces[boundary], |face| face.normal.normalize()[axis]).abs() > 1e-6
            })
        };
        let forces = self.monitors.forces.iter();
        let suspects = forces.filter(|force| {
            has_level
                && force.reference.is_some_and(|reference| reference.pressure.is_none())
                && is_open(force.boundary)
        });
        let warning = |name: &String| {
            format!(
                "the body of force `{name}` is not closed, so its coefficients include the absolute pressure; give the free stream's as `reference.pressure`"
            )
        };
        suspects.map(|force| warning(&force.name)).collect()
    }

    fn weak_reservoirs(&self, faces: &[Vec<Face>]) -> Vec<String> {
        let named = 0..self.mesh.boundaries.len();
        let pressure = |boundary: usize| {
            let Condition { pressure, density, .. } = &self.conditions[boundary];
            let at = |formula: &Option<Formula>, face: &Face, time| {
                formula.as_ref().map_or(0.0, |formula| formula.expr.eval(face.centre, time))
            };
            let level = |time| {
                self.mean(&faces[boundary], |face| match pressure {
                    Some(_) => at(pressure, face, time),
                    None => self.model.pressure(at(density, face, time), 0.0),
                })
            };
            Interval::around(self.times().map(level))
        };
        let is_outlet = |&boundary: &usize| {
            let Condition { kind, is_reservoir, .. } = self.conditions[boundary];
            kind.is_open() && kind != Kind::Inflow && !is_reservoir
        };
        let reservoirs: Vec<_> =
            named.clone().filter(|&boundary| self.conditions[boundary].is_reservoir).collect();
        // Gravity may drive a flow against the pressure.
        let outlets = named
            .filter(is_outlet)
            .filter(|_| !reservoirs.is_empty() && self.acceleration.is_empty());
        let Some((lowest, outlet)) =
            outlets.map(|outlet| (pressure(outlet).low, outlet)).min_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return Vec::new();
        };
        let warning = |reservoir: usize| {
            let total = pressure(reservoir).high;
            let [reservoir, outlet] =
                [reservoir, outlet].map(|boundary| &self.mesh.boundaries[boundary].name);
            (total < lowest).then(|| format!(
                "reservoir `{reservoir}` has a total pressure of {}, under the {} of `{outlet}`, so the fluid will flow into it; raise `total_pressure`, and give both from the same zero",
                total as f32, lowest as f32
            ))
        };
        reservoirs.into_iter().filter_map(warning).collect()
    }

    /// Without a `direction`, the drag is the force along x.
    fn slanted_winds(&self, faces: &[Vec<Face>]) -> Vec<String> {
        let forces = self.monitors.forces.iter();
        let suspects: Vec<_> = forces
            .filter(|force| force.reference.is_some_and(|reference| reference.centre.is_none()))
            .collect();
        let far = self.conditions.iter().position(|condition| condition.kind == Kind::Farfield);
        let Some(far) = far.filter(|_| !suspects.is_empty() && self.mesh.dimension() > 1) else {
            return Vec::new();
        };
        let wind = DVec3::from_array([0, 1, 2].map(|axis| {
            self.mean(&faces[far], |face| {
                vector_at(&self.conditions[far].velocity, face.centre, 0.0)[axis]
            })
        }));
        let angle =
            wind.try_normalize().map_or(0.0, |wind| wind.angle_between(DVec3::X).to_degrees());
        let warning = |force: &&Force| {
            format!(
                "the `cd` of force `{}` is along x, and the free stream {angle:.2}° from that; give its velocity as `reference.direction`",
                force.name
            )
        };
        suspects.iter().filter(|_| angle > 0.01).map(warning).collect()
    }

    fn short_tables(&self) -> Vec<String> {
        let (anywhere, run) = (
            Interval::new(f64::NEG_INFINITY, f64::INFINITY),
            Interval::new(0.0, self.schedule.end.unwrap_or(0.0)),
        );
        let lookups =
            self.forcing_formulas().flat_map(|formula| formula.expr.lookups([anywhere; 3], run));
        let mut warnings = Vec::new();
        for (table, Interval { low, high }) in
            lookups.filter(|(_, asked)| asked.width().is_finite())
        {
            let (rows, margin) = (table.domain(), 1e-6 * table.domain().width());
            let warning = format!(
                "table `{}` goes from {} to {}, and keeps its end values where the run reads it from {low} to {high}; add rows, or check the unit of its first column",
                table.name, rows.low, rows.high
            );
            if (low < rows.low - margin || high > rows.high + margin)
                && !warnings.contains(&warning)
            {
                warnings.push(warning);
            }
        }
        warnings
    }
}
