//! The fluxes of volume, mass and internal energy out of a cell.
//!
//! Both cells of a face would find its flux from the same values in the same order, so it is
//! conserved exactly, and either may take it from the other.

use super::contact::density_increment;
use super::gradients::Rises;
use super::limiter::{Row, van_albada};
use super::{Bindings, Derived};
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::pack_links::PackLinks;
use crate::cpu::vector::Vector;
use crate::discrete::constants::{Constants, STAGNANT_MACH};
use crate::discrete::layout::Gradients;
use crate::discrete::packs::geometry;
use crate::mesh::shape::MAX_FACES;

pub struct Fluxes<N> {
    /// F(K, σ), outwards.
    pub mass: [N; MAX_FACES],
    /// Sums over the faces. The energy is in units of pressure, (γ − 1) ρe.
    pub net_volume: N,
    pub net_mass: N,
    pub net_energy: N,
}

impl<N: Number> Fluxes<N> {
    #[inline(always)]
    pub fn load<const D: usize, const PLAIN: bool>(
        lanes: Lanes<N, D, PLAIN>,
        flux_cache: Columns<N::Real>,
        links: &PackLinks,
    ) -> Self {
        let (mut mass, mut net) = ([lanes.constant(0.0); MAX_FACES], lanes.zeros::<3>());
        each!(lanes.faces, |slot| {
            let flux = lanes.load_vector(flux_cache.at(links.slots[slot].cached.place));
            (mass[slot], net) =
                if slot % 2 == 1 { (flux.0[1], net + flux) } else { (-flux.0[1], net - flux) };
        });
        Self { mass, net_volume: net.0[0], net_mass: net.0[1], net_energy: net.0[2] }
    }
}

/// Leaves the three fluxes of each face in the task's rings: outwards in an odd slot, and inwards
/// in an even one.
#[inline(never)]
pub fn find_fluxes<N: Number, const D: usize, const PLAIN: bool>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (pack, constants, layout, flux_cache) =
            (*pack, &bindings.constants.known::<PLAIN>(), bindings.layout, bindings.flux_cache);
        let (source, far, odd_slots) =
            (bindings.state(pack.links, bindings.source), bindings.far_fields(), pack.slots() / 2);
        let derived = &{ bindings.derived };
        // The odd slots come first, since the even ones read their fluxes.
        for turn in 0..pack.slots() {
            let slot = if turn < odd_slots { 2 * turn + 1 } else { 2 * (turn - odd_slots) };
            let (cached, orientation) =
                (pack.links.slots[slot].cached, if turn < odd_slots { 1.0 } else { -1.0 });
            if cached.missing == 0 {
                continue;
            }
            let (own, near, velocity) = (source.own(), source.near(slot), source.velocity(slot));
            let slot_links = &pack.links.slots[slot];
            let [opposite, far] = if constants.uses_gradients {
                [bindings.gradients().at(pack.links.first), bindings.gradients().at(slot_links.far)]
            } else if layout.has_slopes() {
                [far.from(layout.slope_field(slot)).at(pack.links.first), far.at(slot_links.far)]
            } else {
                [source.near(slot ^ 1), far.at(slot_links.far)]
            };
            for lanes in pack.lanes::<D, PLAIN>() {
                if !lanes.meet(cached.missing) {
                    lanes.store_vector::<3>(
                        flux_cache.at(cached.place),
                        lanes.load_vector(flux_cache.at(cached.origin)),
                    );
                    continue;
                }
                if pack.links.has_new_geometry {
                    lanes.prefetch_geometry(slot, constants.uses_gradients);
                }
                let volume_flux = lanes.normal(slot).dot(lanes.load_vector(velocity));
                let pair = [lanes.load_vector(own), lanes.load_vector(near)];
                let (mut cells, mut shift) = ([pair[0], pair[0], pair[1], pair[1]], None);
                if !constants.uses_gradients {
                    (cells[0], cells[3]) = (lanes.load_vector(opposite), lanes.load_vector(far));
                    if layout.has_slopes() {
                        (cells[0], cells[3]) = (cells[1] - cells[0], cells[2] - cells[3]);
                    }
                } else if !constants.is_incompressible {
                    let sides = (layout.gradients, [opposite, far]);
                    shift = Some(continue_row(
                        lanes,
                        constants,
                        slot,
                        sides,
                        &mut cells,
                        volume_flux.is_positive(),
                    ));
                }
                if constants.is_van_albada {
                    // A ghost has the value on its face already.
                    let is_inner = N::select(
                        volume_flux.is_positive(),
                        volume_flux,
                        lanes.slot_geometry(slot, geometry::TWIN_VOLUME),
                    )
                    .is_positive();
                    cells[1] = Vector::select(is_inner, cells[1], pair[1]);
                    cells[3] = Vector::select(is_inner, cells[3], pair[1]);
                }
                let mut flux =
                    face_flux((constants, derived), volume_flux, (cells, shift), orientation);
                if constants.mixes_stagnant_entropy() {
                    let mixing = stagnant_mixing(lanes, constants, slot, pair, velocity);
                    flux.0[1] = flux.0[1].plus(orientation, mixing);
                }
                lanes.store_vector(flux_cache.at(cached.place), flux);
            }
        }
    });
}

/// Gives the row its two outer cells, by the gradients of the inner ones. Returns the rise along the face's skew.
#[inline(always)]
fn continue_row<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    constants: &Constants,
    slot: usize,
    (fields, sides): (Gradients, [Columns<N::Real>; 2]),
    cells: &mut [Vector<N, 2>; 4],
    outwards: N::Mask,
) -> Vector<N, 2> {
    // It is zero in a ghost. Upwinding takes no skew.
    let calm = lanes.load(sides[0], fields.calm).min(lanes.load(sides[1], fields.calm));
    let (calm, mut shift) = (calm * constants.scalar_limiter.ahead.ceil(), lanes.zeros());
    unrolled!(2, |field| {
        let first = [fields.density, fields.pressure][field];
        let (own, near) = (cells[1].0[field], cells[2].0[field]);
        let gradients = [sides[0].from(first), sides[1].from(first)];
        let rises = Rises::new(lanes, slot, gradients, near - own, outwards);
        let (inner, outer) = (
            lanes.load(sides[0], fields.steepest + field),
            lanes.load(sides[1], fields.steepest + field),
        );
        cells[0].0[field] = own - rises.inner.within(inner);
        cells[3].0[field] = near + rises.outer.within(outer);
        shift.0[field] = (rises.skew * calm).within(N::select(outwards, inner, outer));
    });
    shift
}

/// `cells` are the density and the pressure in a row of four, from inside to outside, and `shift` is added to the face's. The
/// fluxes point outwards if `orientation` is one, and inwards if it is minus one.
#[inline(always)]
fn face_flux<N: Number>(
    (constants, derived): (&Constants, &Derived),
    volume_flux: N,
    (mut cells, shift): ([Vector<N, 2>; 4], Option<Vector<N, 2>>),
    orientation: f64,
) -> Vector<N, 3> {
    let mut upwind = Vector::select(volume_flux.is_positive(), cells[1], cells[2]);
    let [upwind_density, upwind_pressure] = upwind.0;
    if let Some(shift) = shift {
        upwind += shift;
    }
    if constants.limits_specific_energy {
        upwind.0[1] = upwind.0[1] / upwind.0[0];
        unrolled!(4, |cell| cells[cell].0[1] = cells[cell].0[1] / cells[cell].0[0]);
    }
    let [opposite, own, near, far] = cells;
    let (outwards, zero) = (volume_flux.is_positive(), volume_flux.constant(0.0));
    // The differences all point outwards, so the increments of an inflow are subtracted.
    let (inner, ahead, outer) = (own - opposite, near - own, far - near);
    let (behind, beyond) =
        (Vector::select(outwards, inner, outer), Vector::select(outwards, outer, inner));
    let density = Row { behind: behind.0[0], ahead: ahead.0[0], beyond: beyond.0[0] };
    let pressure = Row { behind: behind.0[1], ahead: ahead.0[1], beyond: beyond.0[1] };
    let (upwind, direction) = (upwind.0, zero.constant(1.0).copysign(volume_flux));

    let (mut pressure_increment, mut energy) = (zero, zero);
    if constants.has_energy {
        pressure_increment = sound_increment(constants, pressure, upwind[1]);
        energy = pressure_increment.mul_add(direction, upwind[1]);
    }
    let increment = match constants.splits_density {
        true => density_increment(
            (constants, derived),
            [density, pressure],
            (own + near).0,
            upwind_density,
            pressure_increment,
        ),
        false => sound_increment(constants, density, upwind[0]),
    };
    // Adding zero gives a flux of zero the same sign from either side.
    let volume_flux = volume_flux * orientation;
    let mut density = increment.mul_add(direction, upwind[0]);
    if constants.entropy_upwinding > 0.0 {
        let isentropic = upwind_density.plus(
            constants.gamma.recip(),
            upwind_density * (energy - upwind_pressure) / upwind_pressure,
        );
        density = density.plus(constants.entropy_upwinding, isentropic - density);
    }
    let mass_flux = volume_flux * density + zero;
    let carrier = if constants.limits_specific_energy { mass_flux } else { volume_flux };
    Vector([volume_flux, mass_flux, carrier * energy])
}

/// The mass flux that evens out the entropy, where the gas is slower than its pressure jump could drive it.
#[inline(always)]
fn stagnant_mixing<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    constants: &Constants,
    slot: usize,
    [own, near]: [Vector<N, 2>; 2],
    velocity: Columns<N::Real>,
) -> N {
    let (sum, jump) = ((own + near).0, (near - own).0);
    let (normal, velocity) = (lanes.normal(slot), lanes.load_vector::<D>(velocity));
    let stiffness = sum[1] * constants.gamma;
    let driven = (jump[1].abs() * 4.0).min(stiffness * (STAGNANT_MACH * STAGNANT_MACH)) / sum[0];
    let squared_flow = (driven - velocity.dot(velocity)).positive_part() * normal.dot(normal);
    let flux = squared_flow.sqrt() * (jump[1] * sum[0] / stiffness - jump[0]) * 0.5;
    let is_inner = lanes.slot_geometry(slot, geometry::TWIN_VOLUME).is_positive();
    N::select(is_inner, flux, lanes.constant(0.0))
}

/// That of the pressure, or of a density that follows it.
#[inline(always)]
fn sound_increment<N: Number>(constants: &Constants, row: Row<N>, upwind: N) -> N {
    let limiter = constants.scalar_limiter;
    if constants.is_van_albada {
        let (rises, least) =
            ([Vector([row.behind]), Vector([row.ahead])], upwind * limiter.threshold);
        return van_albada(limiter, limiter.sound, rises, least * least).0[0];
    }
    row.rising().limit_sound(limiter) * row.rising().sign
}
