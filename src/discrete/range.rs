//! Whether f32 can hold what the kernels compute from a case's numbers.

use super::Discretization;
use crate::error::{Error, Result};
use crate::expr::Interval;

/// Within f32's range, with room for the flow to develop and for sums.
const SAFE: Interval = Interval::new(1e-35, 1e35);

impl Discretization {
    /// `tolerance` is that of the solves. All ranks must ask.
    pub fn check_fits_f32(&self, initial: &[f64], tolerance: f64) -> Result<()> {
        let (layout, mesh, model) = (&self.layout, self.mesh(), self.problem.model);
        let extremes = |values: &mut dyn Iterator<Item = f64>| {
            let Interval { low, high } =
                Interval::around(values.map(f64::abs).filter(|&size| size > 0.0));
            let [low, high] = self.ranks().maxima([-low, high]);
            [-low, high.max(0.0)]
        };
        let field = |first: usize, count: usize, given: std::ops::Range<usize>| {
            let open =
                (0..layout.boundary_faces()).filter(|&face| self.boundary[face].kind.is_open());
            let given = open
                .flat_map(|face| &self.forcing.initial[layout.prescribed(face)..][given.clone()]);
            extremes(&mut initial[first..][..count].iter().chain(given).copied())
        };
        let [thinnest, density] = field(layout.density(), layout.cells, 0..1);
        let thinnest = if self.constants.has_terrain { self.constants.dry_depth } else { thinnest };
        let [_, pressure] = field(layout.pressure(), layout.cells, 1..2);
        let [_, speed] = field(layout.velocity(0), self.velocity_length(), 2..2 + layout.dimension);
        // A pulse may begin from next to nothing, and so may a flow that a force drives.
        let is_driven = !self.signals.is_empty()
            || !self.problem.acceleration.is_empty()
            || pressure > 0.0 && speed > 0.0;
        let [speed, pressure] = [speed, pressure].map(|size| {
            if model.is_incompressible() && is_driven && size < 1.0 { 0.0 } else { size }
        });
        let is_dry = self.constants.has_terrain && density < self.constants.wet_depth;
        let [density, pressure] = if is_dry { [0.0; 2] } else { [density, pressure] };
        let volumes = extremes(&mut mesh.volumes.iter().copied());
        let areas =
            extremes(&mut (0..layout.cells).map(|cell| mesh.volumes[cell] / self.thickness(cell)));
        let wave_speed = speed.max(model.sound_speed(density, pressure));
        let mut sizes = vec![
            ("the density", thinnest),
            ("the density", density),
            ("the least mass of a cell", thinnest * volumes[0]),
        ];
        for (volume, area) in volumes.into_iter().zip(areas) {
            sizes.extend([
                ("a cell's volume", volume),
                ("the square of a face's area", area * area),
                ("a cell's mass", density * volume),
                ("a cell's energy", pressure.max(density * speed * speed) * volume),
                ("the square of a face's flux", (wave_speed * area).powi(2)),
            ]);
        }
        sizes.push(match model.is_incompressible() {
            true => ("the square of the solves' residual", (10.0 * tolerance * speed).powi(2)),
            false => ("the density times the pressure", density * pressure),
        });
        sizes.extend([
            ("the pressure", pressure),
            ("the square of the speed", wave_speed * wave_speed),
        ]);
        sizes.extend(
            self.problem
                .scalars
                .iter()
                .map(|scalar| ("the square of a scalar", scalar.magnitude().powi(2))),
        );
        let Some((name, size)) =
            sizes.into_iter().find(|&(_, size)| size != 0.0 && !SAFE.holds(size))
        else {
            return Ok(());
        };
        Err(Error::input(format!("the case's units are too {} for f32: {name} is {size:.1e}", if size > 1.0 { "large" } else { "small" }))
            .at(&self.problem.name)
            .cure("use --precision f64, or units in which the lengths, the density and the speeds are nearer to one"))
    }
}
