//! The second pass of a stage: the new velocity, the energy correction, Heun's mean and the rate
//! that sets the next time step. Both cells of a face find its velocity, and its owner stores it.

use super::faces::{Face, Side};
use super::scalars::average_scalars;
use super::watch::Watch;
use super::{Bindings, barotropic_pressure};
use crate::cpu::lanes::{Lanes, Local};
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::by_axis;
use crate::discrete::constants::{Constants, SPENDABLE_ENERGY};
use crate::discrete::layout::field::{DENSITY, HEAT, OUTFLOW, PRESSURE};
use crate::discrete::packs::{NONE, geometry};
use crate::solver::backend::Finish;

pub fn momentum<N: Number, const D: usize, const PLAIN: bool>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    finish: Finish,
    watch: &mut Watch<N::Real>,
) {
    let (constants, stencil) = (&bindings.constants, bindings.stencil(pack.links));
    let (start, target) =
        (bindings.state(pack.links, bindings.start), bindings.state(pack.links, bindings.target));
    pack.fetch::<1>(Kind::Near, stencil.source.cells.from(PRESSURE));
    pack.fetch::<D>(Kind::Face, stencil.source.faces);
    pack.fetch_each(
        Kind::NearHome,
        stencil.scratch,
        DENSITY..1 + usize::from(constants.uses_new_pressure),
    );
    pack.fetch::<D>(Kind::Twin, stencil.scratch);
    pack.fetch_each(Kind::Home, stencil.scratch, DENSITY..OUTFLOW + pack.slots() * D);
    match finish {
        Finish::Average => {
            pack.fetch::<1>(Kind::Near, start.cells);
            pack.fetch::<D>(Kind::Face, start.faces);
            advance::<N, D, PLAIN>(pack, bindings, true, watch);
            if bindings.layout.scalar_count > 0 {
                average_scalars(pack, bindings);
            }
        }
        _ => advance::<N, D, PLAIN>(pack, bindings, false, watch),
    }
    pack.deliver::<D>(Kind::Owned, target.faces);
    pack.deliver::<2>(Kind::Own, target.cells);
    if constants.lags_energy() {
        pack.deliver::<1>(
            Kind::Own,
            bindings.cell_fields(bindings.target.from(bindings.layout.pending)),
        );
    }
}

#[inline(never)]
fn advance<N: Number, const D: usize, const PLAIN: bool>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    averages: bool,
    watch: &mut Watch<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (pack, constants, dt, links) =
            (*pack, &bindings.constants.known::<PLAIN>(), bindings.dt, pack.links);
        let (stencil, start, target) = (
            bindings.stencil(links),
            bindings.state(links, bindings.start),
            bindings.state(links, bindings.target),
        );
        let (home, outlet, averages) = (stencil.home(), target.cells.at(links.own), averages);
        let (convective_weight, slots) =
            (pack.cell.convective_weight, &links.slots[..pack.slots()]);
        let (inverse_dt, [mut gains, mut largest_fluxes]) =
            (bindings.derived.inverse_dt, [Local::default(); 2]);
        let ends_step = watch.ends_step;
        let least_speed = bindings.least_speed();
        for lanes in pack.lanes::<D, PLAIN>() {
            let volume = lanes.geometry(geometry::CAPACITY);
            let (half_dual_volume, density) =
                (volume * lanes.dual_share(), lanes.load(home, DENSITY));
            let (own_mass, start_mass) =
                (density * half_dual_volume, lanes.load(start.own(), DENSITY) * half_dual_volume);
            let [mut heating, mut loss, mut verlet_sum, mut largest_flux] =
                [lanes.constant(0.0); 4];
            for (slot, links) in slots.iter().enumerate() {
                let side = Side {
                    slot,
                    is_outer: lanes.meet(links.outer),
                    own_mass,
                    outflow: lanes.load_vector(home.from(OUTFLOW + slot * D)),
                };
                let twin_outflow = lanes.load_vector(stencil.scratch.at(links.twin));
                let mut face = Face::advance(
                    lanes,
                    (constants, dt, inverse_dt),
                    stencil,
                    side,
                    twin_outflow,
                    &mut heating,
                );
                if averages {
                    face.average(lanes, start, side, start_mass, &mut loss);
                }
                (verlet_sum, largest_flux) =
                    (face.verlet_sum(verlet_sum), largest_flux.max(face.flux.abs()));
                if links.owned != NONE {
                    let mut velocity = face.velocity;
                    if ends_step {
                        velocity = by_axis!(velocity, |axis| velocity.0[axis].flushed(least_speed));
                    }
                    lanes.store_vector(target.faces.at(links.owned), velocity);
                }
            }

            let mut gain = verlet_sum
                * if constants.verlet_correction { 0.5 * constants.gamma * dt } else { 0.0 };
            if constants.has_energy {
                // The mean's loss counts twice, since the pressure is averaged after it.
                let returned = if constants.energy_correction { 0.5 } else { 0.0 };
                gain = gain
                    .plus((constants.gamma - 1.0) * dt, heating)
                    .plus((constants.gamma - 1.0) * returned, loss);
            }
            lanes.set(&mut gains, gain);
            lanes.set(&mut largest_fluxes, largest_flux);
        }

        for lanes in pack.lanes::<D, PLAIN>() {
            let inverse_volume = lanes.constant(1.0) / lanes.geometry(geometry::CAPACITY);
            let (gain, mut density) = (lanes.get(&gains), lanes.load(home, DENSITY));
            let mut pressure = gain.mul_add(inverse_volume, lanes.load(home, HEAT));
            if averages {
                density = (density + lanes.load(start.own(), DENSITY)) * 0.5;
                pressure = (pressure + lanes.load(start.own(), PRESSURE)) * 0.5;
            }
            let pending = pressure;
            if constants.lags_energy() {
                lanes.store(
                    bindings
                        .cell_fields(bindings.target.from(bindings.layout.pending))
                        .at(links.own),
                    0,
                    pending,
                );
            }
            if constants.uses_new_pressure {
                pressure = lanes.load(home, PRESSURE);
            } else if !constants.has_energy {
                pressure = barotropic_pressure(constants, density);
                if !averages {
                    pressure = gain.mul_add(inverse_volume, pressure);
                }
            }
            lanes.store(outlet, DENSITY, density);
            lanes.store(outlet, PRESSURE, pressure);
            if constants.lags_energy() && constants.falls_back {
                // No shorter step could pay this debt later, so this is the step to take again.
                let is_payable = pending.plus(SPENDABLE_ENERGY, pressure).is_positive();
                pressure = Number::select(is_payable, pressure, pending);
            }
            let convective = lanes.get(&largest_fluxes) * convective_weight;
            let mut rate = match ends_step {
                true => rate(lanes, constants, density, pressure, convective) * inverse_volume,
                // Only whether it is finite matters.
                false => (density + pressure + convective) * 0.0,
            };
            if constants.has_extra_rate && ends_step {
                rate = bindings.with_extra_rate(links, lanes, rate);
            }
            watch.see(
                links,
                lanes,
                N::select(density.min(pressure).is_positive(), rate, lanes.constant(f64::INFINITY)),
            );
        }
    });
}

/// The CFL number per unit time, times the volume.
#[inline(always)]
fn rate<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    constants: &Constants,
    density: N,
    pressure: N,
    convective: N,
) -> N {
    let (inverse_density, section) =
        (lanes.constant(1.0) / density, lanes.geometry(geometry::CROSS_SECTION));
    let acoustic_square = pressure
        * inverse_density
        * (constants.gamma * constants.acoustic_weight.powi(2))
        * (section * section);
    inverse_density.mul_add(
        lanes.geometry(geometry::VISCOUS_WEIGHT),
        convective.mul_add(convective, acoustic_square).sqrt(),
    )
}
