//! The midpoint rule's half step.

use super::dual::DualFluxes;
use super::{Scheme, State};

impl Scheme<'_> {
    pub(super) fn half_step(&self, start: &State) -> State {
        let half_dt = 0.5 * self.dt;
        let upwind = if self.is_rough() { 0.25 } else { 0.7 };
        let fluxes = self.by_half(|cell, slot| self.volume_flux(&start.velocity, cell, slot));
        // In half a step, as shares of the cell's volume.
        let sum = |cell: usize, of_face: &dyn Fn(usize, f64) -> f64| {
            let parts = (0..).zip(&fluxes[cell]).map(|(slot, &flux)| of_face(slot, flux));
            parts.sum::<f64>() * half_dt / self.mesh.volumes[cell]
        };
        let courant = |cell: usize| sum(cell, &|_, flux| flux.abs());
        let lean = |field: &[f64], cell: usize| {
            sum(cell, &|slot, flux| 0.5 * self.jumps(field, cell)[slot] * flux.abs())
        };
        let room = |field: &[f64], cell: usize| {
            let [lowest, highest] = self.extreme_jumps(field, cell);
            highest.min(-lowest)
        };
        let carried = |field: &[f64], cell: usize, upwinding: f64, most: f64| {
            let centred = sum(cell, &|slot, flux| 0.5 * self.jumps(field, cell)[slot] * flux);
            field[cell] - (centred - upwinding).clamp(-most, most)
        };
        let compressed = |field: &[f64], exponent: f64, cell: usize, upwinding: f64| {
            let expansion = exponent * field[cell] * sum(cell, &|_, flux| flux);
            let most = courant(cell) * (0.5 * room(field, cell) + 0.04 * field[cell]);
            (carried(field, cell, upwinding, most) - expansion).max(0.25 * field[cell])
        };
        let density = |cell: usize| {
            let whole = lean(&start.density, cell);
            let sound = match self.grid.problem.model.has_energy() {
                true => {
                    lean(&start.pressure, cell) * start.density[cell]
                        / (self.gamma * start.pressure[cell])
                }
                false => whole,
            };
            compressed(&start.density, 1.0, cell, upwind * sound + 0.1 * (whole - sound))
        };
        let density: Vec<_> = self.cells().map(density).collect();
        let pressure = |cell: usize| {
            let model = self.grid.problem.model;
            let pressure = model.pressure(
                density[cell],
                compressed(&start.pressure, self.gamma, cell, upwind * lean(&start.pressure, cell)),
            );
            (pressure + self.verlet_rise(start, cell)).max(0.5 * pressure)
        };
        let scalar = |field: &Vec<f64>| {
            self.cells()
                .map(|cell| {
                    carried(
                        field,
                        cell,
                        -0.5 * lean(field, cell),
                        room(field, cell) * courant(cell).min(0.5),
                    )
                })
                .collect()
        };
        let outflows = |cell: usize| {
            let mass: Vec<_> = fluxes[cell].iter().map(|flux| flux * start.density[cell]).collect();
            DualFluxes::new(self, start, cell, &mass, true).outflows()
        };
        State {
            pressure: self.cells().map(pressure).collect(),
            velocity: self.pushed(
                start,
                &self.cells().map(outflows).collect(),
                &start.density,
                half_dt,
            ),
            scalars: start.scalars.iter().map(scalar).collect(),
            density,
        }
    }

    /// What the pressure gains by the flux that its own jumps drive.
    fn verlet_rise(&self, start: &State, cell: usize) -> f64 {
        let (mesh, jumps) = (self.mesh, self.jumps(&start.pressure, cell));
        let of_face = |slot: usize| {
            let linear = self.gauss_gradient(&start.pressure, cell).dot(self.step_to(cell, slot));
            (jumps[slot] - if self.is_rough() { linear } else { 0.0 })
                * mesh.face_normal(cell, slot).length_squared()
        };
        let squared_sound = self.gamma * start.pressure[cell] / start.density[cell];
        let shape = mesh.slots(cell).len() as f64 / (2 * mesh.dimension()) as f64;
        1.3 * shape
            * squared_sound
            * (0.5 * self.dt / mesh.volumes[cell]).powi(2)
            * mesh.slots(cell).map(of_face).sum::<f64>()
    }
}
