//! The midpoint rule's half step. It need be neither conservative nor more than first order, so it has no limiter.

use super::convection_exchange::ConvectionExchange;
use super::coupling::{dual_potential, exchanged, lever};
use super::faces::constrain;
use super::scalars::half_scalars;
use super::sources::add_body_force;
use super::stencil::State;
use super::weight::hydrostatic_rises;
use super::{Bindings, barotropic_pressure};
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::links::Kind;
use crate::cpu::lookahead::Lookahead;
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::Pack;
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::cell_type::CellType;
use crate::discrete::constants::Constants;
use crate::discrete::layout::field::{DENSITY, OUTFLOW};
use crate::discrete::packs::{NONE, geometry};
use crate::discrete::tuning::half_step;
use crate::mesh::shape::MAX_FACES;

/// Gives the target the cell fields, and the scratch buffer the momentum that leaves each half dual cell.
pub fn half_cells<N: Number, const D: usize, const PLAIN: bool>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    lookahead: &Lookahead<N::Real>,
) {
    let (constants, stencil) = (&bindings.constants, bindings.stencil(pack.links));
    pack.fetch::<2>(Kind::Near, stencil.source.cells);
    pack.fetch::<D>(Kind::Face, stencil.source.faces);
    if constants.has_buoyancy {
        pack.fetch::<1>(Kind::Near, bindings.buoyancy());
    }
    advance_cells::<N, D, PLAIN>(pack, bindings, lookahead);
    if constants.has_acceleration {
        add_body_force::<N, D>(pack, bindings, stencil.home().from(OUTFLOW), false);
    }
    if bindings.layout.scalar_count > 0 {
        half_scalars::<N, D>(pack, bindings);
    }
    pack.deliver::<2>(Kind::Own, bindings.cell_fields(bindings.target));
    pack.deliver_each(Kind::Home, stencil.scratch, OUTFLOW..OUTFLOW + pack.slots() * D);
}

/// What a cell's faces say of its density and its pressure.
struct Surroundings<N> {
    /// The volume that leaves by each.
    fluxes: [N; MAX_FACES],
    /// p_L − p_K, less the hydrostatic rise.
    jumps: [N; MAX_FACES],
    /// Σ u·n (q_σ − q), within its bounds.
    carried: Vector<N, 2>,
    expansion: N,
    /// How much of the exchange acts.
    fade: N,
}

impl<N: Number> Surroundings<N> {
    #[inline(always)]
    fn new<const D: usize, const PLAIN: bool>(
        lanes: Lanes<N, D, PLAIN>,
        constants: &Constants,
        source: State<N::Real>,
    ) -> Self {
        let (own, zero) = (lanes.load_vector::<2>(source.own()), lanes.constant(0.0));
        let [mut fluxes, mut jumps] = [[zero; MAX_FACES]; 2];
        let ([mut highest, mut lowest, mut carried, mut upwinding], [mut expansion, mut gross]) =
            ([lanes.zeros::<2>(); 4], [zero; 2]);
        each!(lanes.faces, |slot| {
            let flux = lanes.normal(slot).dot(lanes.load_vector(source.velocity(slot)));
            let jump = lanes.load_vector::<2>(source.near(slot)) - own;
            unrolled!(2, |field| {
                highest.0[field] = highest.0[field].max(jump.0[field]);
                lowest.0[field] = lowest.0[field].min(jump.0[field]);
            });
            (carried, upwinding) =
                (jump.mul_add(flux, carried), jump.mul_add(flux.abs(), upwinding));
            (fluxes[slot], jumps[slot]) = (flux, jump.0[1]);
            (expansion, gross) = (expansion + flux, gross + flux.abs());
        });
        let mut of_sound = upwinding.0[0];
        if constants.has_energy {
            of_sound = upwinding.0[1] * own.0[0] / (own.0[1] * constants.gamma);
        }
        upwinding = Vector([
            (upwinding.0[0] * half_step::ENTROPY_UPWINDING)
                .plus(constants.tuning.sound_upwinding - half_step::ENTROPY_UPWINDING, of_sound),
            upwinding.0[1] * constants.tuning.sound_upwinding,
        ]);
        unrolled!(2, |field| {
            let room = (highest.0[field].min(-lowest.0[field]) * half_step::BOUND)
                .plus(half_step::SLACK, own.0[field]);
            carried.0[field] = ((carried.0[field] - upwinding.0[field]) * 0.5).within(room * gross);
        });
        let [rise, fall] = [highest.0[1], lowest.0[1]];
        let sensor = (rise / rise.plus(2.0, own.0[1])).max(fall / (-fall).plus(-2.0, own.0[1]));
        let fade = lanes.constant(3.0).plus(-4.0, sensor).positive_part();
        Self {
            fluxes,
            jumps,
            carried,
            expansion,
            fade: fade.min(lanes.geometry(geometry::EXCHANGES)),
        }
    }
}

#[inline(never)]
fn advance_cells<N: Number, const D: usize, const PLAIN: bool>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    lookahead: &Lookahead<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (pack, constants, cell) =
            (*pack, &bindings.constants.known::<PLAIN>(), &{ *pack.cell });
        let (stencil, half_dt) = (bindings.stencil(pack.links), 0.5 * bindings.dt);
        let (source, target) =
            (stencil.source, bindings.cell_fields(bindings.target).at(pack.links.own));
        let verlet =
            constants.tuning.verlet * constants.gamma * pack.slots() as f64 / (2 * D) as f64;
        for lanes in pack.lanes::<D, PLAIN>() {
            let (own, mut around) =
                (lanes.load_vector::<2>(source.own()), Surroundings::new(lanes, constants, source));
            if !PLAIN && constants.has_heads {
                let rises = hydrostatic_rises(lanes.general(), bindings, pack.links);
                each!(lanes.faces, |slot| { around.jumps[slot] -= rises[slot] });
            }
            let per_volume = lanes.constant(1.0) / lanes.geometry(geometry::CAPACITY);
            let mut gradient = lanes.zeros::<D>();
            if constants.uses_gradients {
                each!(lanes.faces, |slot| {
                    if pack.links.has_new_geometry {
                        lanes.prefetch_geometry(slot, true);
                    }
                    gradient = lanes.normal(slot).mul_add(around.jumps[slot], gradient);
                });
                gradient = gradient * (per_volume * 0.5);
            }
            let mut exchanged = exchanged(lanes, constants, &around.jumps, around.fade);
            let mut curvature = lanes.constant(0.0);
            each!(lanes.faces, |slot| {
                let (mut excess, normal) = (around.jumps[slot], lanes.normal(slot));
                if constants.uses_gradients {
                    excess -= gradient.dot(lanes.step(slot));
                    exchanged[slot] = gradient
                        .dot(lever(lanes, constants, slot))
                        .mul_add(around.fade, exchanged[slot]);
                }
                curvature = excess.mul_add(normal.dot(normal), curvature);
            });

            let (step_per_volume, [density, pressure]) = (per_volume * half_dt, own.0);
            let loss = Vector([density, pressure * constants.gamma])
                .mul_add(around.expansion, around.carried);
            let mut half = loss.mul_add(-step_per_volume, own);
            unrolled!(2, |field| half.0[field] =
                half.0[field].max(own.0[field] * half_step::FLOOR));
            if !constants.has_energy {
                half.0[1] = barotropic_pressure(constants, half.0[0]);
            }
            // Verlet's flux, without which the step would amplify every sound wave.
            let smoothing = pressure / density * verlet * step_per_volume;
            half.0[1] =
                (curvature * step_per_volume).mul_add(smoothing, half.0[1]).max(half.0[1] * 0.5);
            lanes.store_vector(target, half);
            store_outflows(
                lanes,
                (constants, cell, lookahead),
                source,
                (&around, &exchanged),
                stencil.home().from(OUTFLOW),
            );
        }
    });
}

/// They include the pressure's force.
#[inline(always)]
fn store_outflows<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    (constants, cell, lookahead): (&Constants, &CellType, &Lookahead<N::Real>),
    source: State<N::Real>,
    (around, exchanged): (&Surroundings<N>, &[N; MAX_FACES]),
    outlet: Columns<N::Real>,
) {
    let (shape, density) = (lanes.shape(), lanes.load(source.own(), DENSITY));
    let (sharing, mut outflows) =
        (ConvectionExchange::new(constants, shape), [lanes.zeros(); MAX_FACES]);
    let ([of_total, of_own, of_opposite], mut total) = (cell.exchange, lanes.zeros::<D>());
    each!(lanes.faces, |slot| { total = lanes.normal(slot).mul_add(exchanged[slot], total) });
    total = total * lanes.constant(of_total);
    each!(lanes.faces, |slot| {
        outflows[slot] = lanes
            .normal(slot)
            .mul_add((around.jumps[slot] * 0.5).plus(of_own, exchanged[slot]), total);
        if !constants.shares_equally(shape) {
            let opposite = shape.opposite(slot);
            outflows[slot] =
                lanes.normal(opposite).mul_add(exchanged[opposite] * of_opposite, outflows[slot]);
        }
    });

    let (mut potential, mut mean) = (around.fluxes, lanes.zeros::<D>());
    each!(lanes.faces, |slot| {
        let (alpha, opposite) = (cell.alpha[if PLAIN { 0 } else { slot }], shape.opposite(slot));
        potential[slot] =
            dual_potential(alpha, around.fluxes[slot], around.fluxes[opposite]) * density;
        mean += lanes.load_vector(source.velocity(slot));
    });
    let shares = D == 3 || constants.shares_equally(shape);
    let centred =
        lanes.constant(0.5).plus(if shares { 0.5 * sharing.centred } else { 0.0 }, around.fade);
    each!(lanes.dual_faces, |index| {
        if PLAIN && lanes.offset.is_multiple_of(<N::Real>::PER_LINE) {
            lookahead.request::<D>(source.links, index, lanes.offset);
        }
        let [from, to] = shape.dual_faces[index];
        let flux = potential[to] - potential[from];
        let (centred, upwinding) =
            (flux * centred, flux.abs() * (0.5 * half_step::VELOCITY_UPWINDING));
        let jump =
            lanes.load_vector(source.velocity(to)) - lanes.load_vector(source.velocity(from));
        outflows[from] = jump.mul_add(centred - upwinding, outflows[from]);
        outflows[to] = jump.mul_add(centred + upwinding, outflows[to]);
    });

    let (mean, mean_flux) =
        (mean * lanes.constant(lanes.dual_share()), around.expansion * lanes.dual_share());
    let (strength, mut common) = (around.fade * density * sharing.carried_off, lanes.zeros());
    if constants.shares_equally(shape) {
        each!(lanes.faces, |slot| {
            common = (lanes.load_vector(source.velocity(slot)) - mean)
                .mul_add(mean_flux - around.fluxes[slot], common);
        });
    }
    each!(lanes.faces, |slot| {
        let mut outflow = outflows[slot];
        if constants.shares_equally(shape) {
            outflow = common.mul_add(strength, outflow);
        } else if D == 3 {
            let relative = lanes.load_vector(source.velocity(slot)) - mean;
            outflow = relative.mul_add((mean_flux - around.fluxes[slot]) * strength, outflow);
        }
        lanes.store_vector(outlet.from(slot * D), outflow);
    });
}

/// Gives the target the velocity of each face that the pack owns.
pub fn half_faces<N: Number, const D: usize>(pack: &Pack<N>, bindings: &Bindings<N::Real>) {
    let (stencil, target) =
        (bindings.stencil(pack.links), bindings.state(pack.links, bindings.target));
    pack.fetch::<1>(Kind::Near, stencil.source.cells);
    pack.fetch::<D>(Kind::Face, stencil.source.faces);
    pack.fetch::<D>(Kind::Twin, stencil.scratch);
    pack.fetch_each(Kind::Home, stencil.scratch, OUTFLOW..OUTFLOW + pack.slots() * D);
    advance_faces::<N, D>(pack, bindings);
    pack.deliver::<D>(Kind::Owned, target.faces);
}

#[inline(never)]
fn advance_faces<N: Number, const D: usize>(pack: &Pack<N>, bindings: &Bindings<N::Real>) {
    compiled_for!(N, pack.token, {
        let (pack, stencil, half_dt) = (*pack, bindings.stencil(pack.links), 0.5 * bindings.dt);
        let (source, target) = (stencil.source, bindings.state(pack.links, bindings.target));
        let least_speed = bindings.least_speed();
        for (slot, links) in pack.links.slots[..pack.slots()].iter().enumerate() {
            if links.owned == NONE {
                continue;
            }
            let (own, near, velocity) = (source.own(), source.near(slot), source.velocity(slot));
            let halves = [stencil.home().from(OUTFLOW + slot * D), stencil.scratch.at(links.twin)];
            let (outlet, outer, share) =
                (target.faces.at(links.owned), links.outer, 1.0 / pack.slots() as f64);
            for lanes in pack.lanes::<D, false>() {
                let own_mass =
                    lanes.load(own, DENSITY) * (lanes.geometry(geometry::CAPACITY) * share);
                let mass = lanes
                    .slot_geometry(slot, geometry::TWIN_VOLUME)
                    .mul_add(lanes.load(near, DENSITY), own_mass);
                let (old, outflow) = (
                    lanes.load_vector(velocity),
                    lanes.load_vector(halves[0]) + lanes.load_vector(halves[1]),
                );
                let change = outflow * (lanes.constant(-half_dt) / mass);
                let new = if lanes.meet(outer) {
                    constrain(lanes, slot, old, change)[0]
                } else {
                    old + change
                };
                lanes.store_vector::<D>(
                    outlet,
                    by_axis!(new, |axis| new.0[axis].flushed(least_speed)),
                );
            }
        }
    });
}
