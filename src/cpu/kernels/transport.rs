//! The first pass of a stage: everything that the old fluxes carry.

use super::convection::{Inertia, convection};
use super::coupling::{Strengths, coupling};
use super::fallback::{Budget, fall_back};
use super::fluxes::{Fluxes, find_fluxes};
use super::scalars::convect_scalars;
use super::sources::{add_body_force, add_gravity, resist_backflow};
use super::stencil::{Context, State};
use super::tally::note_crossings;
use super::{Bindings, barotropic_pressure, behind};
use crate::cpu::links::Kind;
use crate::cpu::lookahead::Lookahead;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::Vector;
use crate::discrete::layout::Gradients;
use crate::discrete::layout::field::{DENSITY, HEAT, OUTFLOW, PRESSURE};
use crate::discrete::packs::geometry;

/// The Euler step runs the two apart, since its convection needs the neighbours' new pressure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parts {
    Scalars,
    Convection,
    Both,
}

/// Returns the cells that fell back to first order.
pub fn transport<N: Number, const D: usize, const PLAIN: bool>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    lookahead: &Lookahead<N::Real>,
    parts: Parts,
) -> u32 {
    let (constants, stencil) = (&bindings.constants, bindings.stencil(pack.links));
    let (layout, carried) = (&bindings.layout, bindings.carried(pack.links));
    pack.fetch::<2>(Kind::Near, stencil.source.cells);
    if !PLAIN && layout.has_gradients() {
        let Gradients { force, density, scalars, count, .. } = layout.gradients;
        let needed = match parts {
            Parts::Scalars if constants.is_incompressible => density..count,
            Parts::Scalars => force..count,
            Parts::Convection => 0..scalars,
            Parts::Both => 0..count,
        };
        pack.fetch_each(Kind::Far, bindings.gradients(), needed);
    } else {
        pack.fetch::<2>(Kind::Far, bindings.far_fields());
        pack.fetch_each(Kind::Far, stencil.scratch, 2..layout.slope_fields);
    }
    pack.fetch::<D>(Kind::Face, stencil.source.faces);
    if parts != Parts::Scalars {
        pack.fetch::<D>(Kind::Behind, carried.faces);
    }
    if constants.is_midpoint {
        pack.fetch::<D>(Kind::Face, bindings.state(pack.links, bindings.start).faces);
    }
    if constants.implicit_convection {
        pack.fetch::<D>(Kind::Face, carried.faces);
    }
    if constants.uses_new_pressure && parts == Parts::Convection {
        pack.fetch::<1>(Kind::NearHome, stencil.scratch.from(PRESSURE));
        pack.fetch::<1>(Kind::Home, stencil.scratch.from(PRESSURE));
    }

    find_fluxes::<N, D, PLAIN>(pack, bindings);
    if pack.links.is_outer && parts != Parts::Convection {
        note_crossings(pack, bindings);
    }
    if layout.scalar_count > 0 && parts != Parts::Convection {
        convect_scalars::<N, D>(pack, bindings);
        if constants.is_incompressible {
            return 0;
        }
    }
    if constants.has_buoyancy {
        pack.fetch::<1>(Kind::Near, bindings.buoyancy());
    }
    if parts != Parts::Scalars && !PLAIN && D > 1 && layout.has_gradients() {
        behind::from_gradients::<N, D>(pack, bindings, carried);
    } else if parts != Parts::Scalars && (pack.links.is_outer || !pack.cell.shape.is_box()) {
        behind::complete::<N, D>(pack, bindings, carried);
    }
    let first_order_lanes = carry::<N, D, PLAIN>(pack, bindings, carried, lookahead, parts);
    if constants.has_acceleration && parts != Parts::Scalars {
        add_body_force::<N, D>(pack, bindings, stencil.home().from(OUTFLOW), constants.is_midpoint);
    }
    if constants.has_heads && parts != Parts::Scalars {
        add_gravity::<N, D>(pack, bindings);
    }
    if constants.is_incompressible && pack.links.is_outer {
        resist_backflow::<N, D>(pack, bindings.flux_cache, carried, stencil.home().from(OUTFLOW));
    }

    let end = OUTFLOW + pack.slots() * D;
    let written = match parts {
        Parts::Scalars => DENSITY..HEAT,
        Parts::Convection => HEAT..end,
        Parts::Both => DENSITY..end,
    };
    pack.deliver_each(Kind::Home, stencil.scratch, written);
    (first_order_lanes & u64::from(pack.links.own_lanes)).count_ones()
}

/// Stores what the fluxes leave in each cell and its half dual cells. Returns the lanes that fell back.
#[inline(never)]
fn carry<N: Number, const D: usize, const PLAIN: bool>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    carried: State<N::Real>,
    lookahead: &Lookahead<N::Real>,
    parts: Parts,
) -> u64 {
    compiled_for!(N, pack.token, {
        let (pack, constants, dt) = (*pack, &bindings.constants.known::<PLAIN>(), bindings.dt);
        let (stencil, flux_cache, parts) =
            (bindings.stencil(pack.links), bindings.flux_cache, parts);
        let base = bindings.state(pack.links, bindings.base());
        let (own, outlet, carried) =
            (base.own(), stencil.home(), if PLAIN { stencil.source } else { carried });
        let (mut outflows, mut first_order_lanes) =
            ([Vector([N::splat(pack.token, 0.0); D]); _], 0);
        let context = &Context {
            constants: *constants,
            derived: bindings.derived,
            cell: *pack.cell,
            stencil,
            carried,
            base,
            forces: bindings.gradients().from(bindings.layout.gradients.force),
            lookahead,
        };
        let mut strengths = Strengths::default();
        if parts != Parts::Scalars {
            for lanes in pack.lanes::<D, PLAIN>() {
                strengths.find(lanes, context);
            }
        }
        for lanes in pack.lanes::<D, PLAIN>() {
            let fluxes = Fluxes::load(lanes, flux_cache, pack.links);
            let step_per_volume = lanes.constant(dt) / lanes.geometry(geometry::CAPACITY);
            let density = fluxes.net_mass.mul_add(-step_per_volume, lanes.load(own, DENSITY));
            let pressure = fluxes.net_energy.mul_add(-step_per_volume, lanes.load(own, PRESSURE));
            if parts != Parts::Convection {
                let kept = if constants.leaves_changes {
                    fluxes.net_mass * -step_per_volume
                } else {
                    density
                };
                lanes.store(outlet, DENSITY, kept);
            }
            if constants.uses_new_pressure && parts == Parts::Scalars {
                let pressure = match constants.has_energy {
                    true => {
                        pressure
                            + lanes.load(
                                bindings
                                    .cell_fields(bindings.source.from(bindings.layout.pending))
                                    .at(pack.links.first),
                                0,
                            )
                    }
                    false => barotropic_pressure(constants, density),
                };
                lanes.store(outlet, PRESSURE, pressure);
                continue;
            }

            let coupling = coupling(lanes, context, &strengths, fluxes.net_volume);
            let mut heating = convection(
                lanes,
                context,
                (&fluxes, &coupling),
                &mut outflows,
                outlet.from(OUTFLOW),
            );
            let budget = Budget::new(lanes, &context.derived, [density, pressure]);
            if constants.falls_back && budget.is_overdrawn(heating) {
                let known = (budget, heating, coupling.viscosity);
                let (dissipation, first_order) = fall_back(
                    lanes.general(),
                    pack.cell,
                    (flux_cache, carried),
                    Inertia::new(lanes, context),
                    known,
                    outlet.from(OUTFLOW),
                );
                heating.dissipation = dissipation;
                first_order_lanes |= first_order << lanes.offset;
            }
            if constants.has_energy {
                let mut heat = match parts {
                    _ if constants.leaves_changes => fluxes.net_energy * -step_per_volume,
                    Parts::Both => pressure,
                    _ => lanes.constant(0.0),
                };
                if constants.energy_correction {
                    heat = heat.plus(constants.gamma - 1.0, heating.dissipation * step_per_volume);
                }
                lanes.store(outlet, HEAT, heat);
            }
        }
        first_order_lanes
    })
}
