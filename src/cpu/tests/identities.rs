//! The paper's identities. Its formulas are written out again here, from the mesh's nodes, and
//! the kernels' results must satisfy them.

use glam::DVec3;
use proptest::prelude::*;

use super::*;
use crate::cpu::kernels::fluxes::{Fluxes, find_fluxes};
use crate::cpu::links::Kind;
use crate::cpu::pack::Pack;
use crate::discrete::constants::UPSTREAM_RAMP;
use crate::discrete::dual;
use crate::mesh::Across;
use crate::mesh::shape::MAX_FACES;
use crate::solver::writer::{Tasks, next_state};
use crate::testing::RandomFlow;

/// One Euler step of the paper's scheme, on the reference back end.
struct Step {
    grid: Discretization,
    dt: f64,
    old: Vec<f64>,
    new: Vec<f64>,
    /// F(K, σ) as the kernel finds it.
    primal: Vec<[f64; MAX_FACES]>,
}

/// A dual face inside a cell, from the half dual cell of `from` to that of `to`.
struct DualFace {
    cell: usize,
    from: usize,
    to: usize,
    flux: f64,
}

impl Step {
    fn take(case: Case, overrides: &str) -> Self {
        let grid =
            discretize(&with(with(case, "scheme.preset=paper; scheme.time=euler"), overrides));
        let initial = InitialState::new(&grid).unwrap();
        let (plan, program) = Plan::new(&grid, Tolerance::strict(1e-9), 0.0).unwrap();
        let mut cpu = Cpu::new(
            &grid,
            program,
            &initial.values,
            sweep::reference(Level::new(), grid.layout.dimension),
        )
        .unwrap();
        let launches = |tasks: &Tasks, start| {
            tasks
                .iter()
                .map(|(task, leg)| (task.kernel().unwrap(), leg.stage(start)))
                .collect::<Vec<_>>()
        };
        cpu.execute(&launches(&plan.prepare, next_state(0)), Clock::default()).unwrap();
        let primal = if grid.layout.dimension == 2 {
            primal_fluxes::<2>(&mut cpu)
        } else {
            primal_fluxes::<3>(&mut cpu)
        };
        let clock =
            Clock { horizon: 1.0, longest: 1.0, rate: initial.rate as f32, ..Clock::default() };
        let clock = cpu.execute(&launches(&plan.step, 0), clock).unwrap();
        assert_eq!(clock.fault, None);
        Self {
            dt: clock.dt,
            old: cpu.read_state(0).unwrap(),
            new: cpu.read_state(next_state(0)).unwrap(),
            primal,
            grid,
        }
    }

    fn scalar(&self, state: &[f64], field: usize, cell: usize) -> f64 {
        state[field + cell]
    }

    fn velocity(&self, state: &[f64], cell: usize, slot: usize) -> DVec3 {
        self.grid.face_velocity(state, self.grid.numbering.face(cell, slot))
    }

    /// |D(K, σ)| ρ_K.
    fn half_mass(&self, state: &[f64], cell: usize) -> f64 {
        self.scalar(state, 0, cell) * self.grid.mesh().volumes[cell]
            / self.grid.mesh().slots(cell).len() as f64
    }

    /// Every dual face, once in each direction.
    fn dual_faces(&self) -> Vec<DualFace> {
        self.primal
            .iter()
            .enumerate()
            .flat_map(|(cell, primal)| self.dual_faces_of(cell, primal))
            .collect()
    }

    fn dual_faces_of(&self, cell: usize, primal: &[f64; MAX_FACES]) -> Vec<DualFace> {
        let shape = self.grid.mesh().shape(cell);
        let weights = dual::potential_weights(shape);
        let potential =
            |slot: usize| weights[slot][0] * primal[slot] - weights[slot][1] * primal[slot ^ 1];
        let both_ways = shape.dual_faces.iter().flat_map(|&[a, b]| [[a, b], [b, a]]);
        both_ways
            .map(|[from, to]| DualFace { cell, from, to, flux: potential(to) - potential(from) })
            .collect()
    }

    fn volume_flux(&self, cell: usize, slot: usize) -> f64 {
        self.velocity(&self.old, cell, slot).dot(self.grid.normal(cell, slot))
    }

    /// One for the paper's upstream neighbours, but for those that give next to nothing.
    fn upstream_share(&self, cell: usize, inflow: f64) -> f64 {
        let gross: f64 =
            self.grid.mesh().slots(cell).map(|slot| self.volume_flux(cell, slot).abs()).sum();
        (inflow / (UPSTREAM_RAMP * gross)).clamp(0.0, 1.0)
    }

    /// The velocities of the paper's neighbours of the upwind face: the face of the next cell that
    /// meets it at its other side or, for a triangle, the upstream ones.
    fn behind(&self, cell: usize, upwind: usize, downwind: usize) -> Vec<DVec3> {
        let mesh = self.grid.mesh();
        let twin = match mesh.across(cell, upwind) {
            Across::Cell { cell, slot, .. } => Some((cell as usize, slot as usize)),
            Across::Boundary(_) => None,
        };
        if mesh.face_corners(cell, upwind).count() == 3 {
            let feeding = twin.into_iter().chain([(cell, upwind)]).flat_map(|(cell, slot)| {
                let fluxes = std::array::from_fn(|slot| {
                    if mesh.slots(cell).contains(&slot) {
                        self.volume_flux(cell, slot)
                    } else {
                        0.0
                    }
                });
                self.dual_faces_of(cell, &fluxes)
                    .into_iter()
                    .filter(move |dual| dual.to == slot && dual.flux > 0.0)
            });
            let faded = |dual: DualFace| {
                let share = self.upstream_share(dual.cell, dual.flux);
                self.velocity(&self.old, cell, upwind)
                    .lerp(self.velocity(&self.old, dual.cell, dual.from), share)
            };
            return feeding.map(faded).collect();
        }
        let Some((next, slot)) = twin else { return Vec::new() };
        let period = mesh.face_centre(next, slot) - mesh.face_centre(cell, upwind);
        let shared_corners = |other: usize, own: usize| {
            let near = |a: u32, b: u32| {
                (mesh.nodes[a as usize] - period).distance(mesh.nodes[b as usize]) < 1e-9
            };
            mesh.face_corners(next, other)
                .filter(|&a| mesh.face_corners(cell, own).any(|b| near(a, b)))
                .count()
        };
        let is_opposite = |&other: &usize| {
            shared_corners(other, upwind) > 0 && shared_corners(other, downwind) == 0
        };
        let found: Vec<_> = mesh
            .slots(next)
            .filter(is_opposite)
            .map(|other| self.velocity(&self.old, next, other))
            .collect();
        assert_eq!(found.len(), 1);
        found
    }

    /// u_ε: the centred value, projected on the intervals I⁺ and I⁻.
    fn dual_velocity(&self, face: &DualFace) -> DVec3 {
        let (upwind, downwind) =
            if face.flux > 0.0 { (face.from, face.to) } else { (face.to, face.from) };
        let [minus, plus] =
            [upwind, downwind].map(|slot| self.velocity(&self.old, face.cell, slot));
        let scheme = &self.grid.problem.scheme;
        let ahead = minus + scheme.xi_plus / 2.0 * (plus - minus);
        let behind = self.behind(face.cell, upwind, downwind).into_iter();
        let behind = behind.map(|other| minus + scheme.xi_minus / 2.0 * (minus - other));
        let low = ahead.min(minus).max(behind.clone().fold(minus, DVec3::min));
        let high = ahead.max(minus).min(behind.fold(minus, DVec3::max));
        (0.5 * (minus + plus)).clamp(low, high)
    }
}

fn primal_fluxes<const D: usize>(cpu: &mut Cpu<f64>) -> Vec<[f64; MAX_FACES]> {
    let stage = Stage { start: 0, source: 0, target: 1 };
    if cpu.memory.layout.has_slopes() {
        cpu.execute(&[(Kernel::Slopes, stage)], Clock::default()).unwrap();
    }
    let bindings = &cpu.memory.bind(stage, 0.0);
    let (source, mut all) = (
        bindings.state(&cpu.tables.packs[0], bindings.source),
        vec![[0.0; MAX_FACES]; bindings.layout.cells],
    );
    for &number in cpu.tables.tasks.iter().flat_map(|task| &task.packs) {
        let pack = Pack::<Scalar>::new((), &cpu.tables, number as usize);
        pack.fetch::<2>(Kind::Near, source.cells);
        pack.fetch::<2>(Kind::Far, bindings.far_fields());
        pack.fetch::<D>(Kind::Face, source.faces);
        find_fluxes::<_, D, false>(&pack, bindings);
        for lanes in pack.lanes::<D, false>().take(pack.links.own_lanes.count_ones() as usize) {
            all[pack.links.first as usize + lanes.offset] =
                Fluxes::load(lanes, bindings.flux_cache, pack.links).mass.map(|flux| flux.0);
        }
    }
    all
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn dual_cells_balance_their_mass(flow in random_flow()) {
        let step = Step::take(flow.case(), "");
        let mut residual = vec![0.0; step.grid.layout.faces];
        let face = |cell, slot| step.grid.numbering.face(cell, slot);
        for (cell, slot) in step.grid.mesh().half_faces() {
            residual[face(cell, slot)] += (step.half_mass(&step.new, cell) - step.half_mass(&step.old, cell)) / step.dt;
        }
        let dual_faces = step.dual_faces();
        prop_assert!(dual_faces.iter().any(|dual| dual.flux.abs() > 1e-3));
        dual_faces.iter().for_each(|dual| residual[face(dual.cell, dual.from)] += dual.flux);
        prop_assert!(residual.iter().all(|value| value.abs() < ROUNDING), "{residual:?}");
    }

    /// The paper's lemma, with u·C = −u·∇p from the momentum balance.
    #[test]
    fn kinetic_energy_identity_holds_in_each_dual_cell(flow in random_flow(), limiter in limiter_settings()) {
        let step = Step::take(flow.case(), &limiter);
        let mut residual = vec![0.0; step.grid.layout.faces];
        let face = |cell, slot| step.grid.numbering.face(cell, slot);
        for (cell, slot) in step.grid.mesh().half_faces() {
            let (old, new) = (step.velocity(&step.old, cell, slot), step.velocity(&step.new, cell, slot));
            let (old_mass, new_mass) = (step.half_mass(&step.old, cell), step.half_mass(&step.new, cell));
            let energy_change = new_mass * new.length_squared() - old_mass * old.length_squared();
            let remainder = new_mass * (new - old).length_squared();
            let work = step.scalar(&step.new, step.grid.layout.pressure(), cell) * new.dot(step.grid.mesh().face_normal(cell, slot));
            residual[face(cell, slot)] += (energy_change + remainder) / (2.0 * step.dt) - work;
        }
        for dual in step.dual_faces() {
            let (old, new) = (step.velocity(&step.old, dual.cell, dual.from), step.velocity(&step.new, dual.cell, dual.from));
            let value = step.dual_velocity(&dual);
            let terms = 0.5 * value.length_squared() - 0.5 * (value - old).length_squared() + (new - old).dot(value - old);
            residual[face(dual.cell, dual.from)] += dual.flux * terms;
        }
        prop_assert!(residual.iter().all(|value| value.abs() < ROUNDING), "{residual:?}");
    }

    /// The paper's S₁ + S₂ + S₃, the last written with ξ.
    #[test]
    fn energy_correction_is_the_papers(mut flow in random_flow(), limiter in limiter_settings()) {
        flow.has_energy = true;
        let step = Step::take(flow.case(), &limiter);
        let (layout, mesh) = (step.grid.layout, step.grid.mesh());
        let stored = |cell| step.scalar(&step.new, layout.pending, cell) * mesh.volumes[cell] / (0.4 * step.dt);
        let mut residual: Vec<f64> = (0..layout.cells).map(|cell| -stored(cell)).collect();
        for (cell, slot) in step.grid.mesh().half_faces() {
            let (old, new) = (step.velocity(&step.old, cell, slot), step.velocity(&step.new, cell, slot));
            residual[cell] += step.half_mass(&step.new, cell) * (new - old).length_squared() / (2.0 * step.dt);
            residual[cell] -= step.scalar(&step.new, layout.pressure(), cell) * new.dot(mesh.face_normal(cell, slot));
        }
        for dual in step.dual_faces() {
            let [own, other] = [dual.from, dual.to].map(|slot| step.velocity(&step.old, dual.cell, slot));
            let value = step.dual_velocity(&dual);
            residual[dual.cell] += dual.flux * (step.velocity(&step.new, dual.cell, dual.from) - own).dot(value - own);
            for axis in (0..3).filter(|&axis| dual.flux > 0.0 && own[axis] != other[axis]) {
                let xi = 2.0 * (value - own)[axis] / (other - own)[axis];
                residual[dual.cell] += 0.5 * (1.0 - xi) * dual.flux * (other - own)[axis].powi(2);
            }
        }
        prop_assert!(residual.iter().all(|value| value.abs() < ROUNDING), "{residual:?}");
    }

    #[test]
    fn convection_makes_no_new_extremum(flow in random_flow(), limiter in limiter_settings()) {
        let mut flow: RandomFlow = flow;
        (flow.has_energy, flow.periodic) = (false, true);
        let without_pressure = || with(flow.case(), &format!("model.a=1e-30; {limiter}"));
        // The fluxes do not depend on the step, so a trial gives the step whose CFL number is one.
        let trial = Step::take(without_pressure(), "time.dt=1e-6");
        let face = |cell, slot| trial.grid.numbering.face(cell, slot);
        let mut mass_and_flux = vec![[0.0; 2]; trial.grid.layout.faces];
        let mut bounds = vec![[DVec3::INFINITY, DVec3::NEG_INFINITY]; trial.grid.layout.faces];
        trial.grid.mesh().half_faces().for_each(|(cell, slot)| mass_and_flux[face(cell, slot)][0] += trial.half_mass(&trial.old, cell));
        for dual in trial.dual_faces() {
            mass_and_flux[face(dual.cell, dual.from)][1] += dual.flux.abs();
            let [low, high] = &mut bounds[face(dual.cell, dual.from)];
            for velocity in [dual.from, dual.to].map(|slot| trial.velocity(&trial.old, dual.cell, slot)) {
                (*low, *high) = (low.min(velocity), high.max(velocity));
            }
        }
        let cell_limit = |cell: usize| {
            let outflow: f64 = trial.primal[cell].iter().map(|flux| flux.max(0.0)).sum();
            0.99 * trial.scalar(&trial.old, 0, cell) * trial.grid.mesh().volumes[cell] / outflow
        };
        let limits = mass_and_flux.iter().map(|[mass, flux]| mass / flux).chain((0..trial.grid.layout.cells).map(cell_limit));
        let step = Step::take(without_pressure(), &format!("time.dt={:e}", limits.fold(1.0, f64::min)));
        for (face, [low, high]) in bounds.into_iter().enumerate() {
            let velocity = step.grid.face_velocity(&step.new, face);
            prop_assert!(velocity.distance(velocity.clamp(low, high)) < ROUNDING, "{velocity} is not between {low} and {high}");
        }
    }

    #[test]
    fn face_densities_lie_between_upwind_and_centred(flow in random_flow(), limiter in limiter_settings()) {
        let step = Step::take(flow.case(), &limiter);
        for (cell, slot) in step.grid.mesh().half_faces() {
            let Across::Cell { cell: other, slot: other_slot, .. } = step.grid.mesh().across(cell, slot) else { continue };
            prop_assert_eq!(step.primal[cell][slot], -step.primal[other as usize][other_slot as usize]);
            let volume_flux = step.velocity(&step.old, cell, slot).dot(step.grid.mesh().face_normal(cell, slot));
            let [own, across] = [cell, other as usize].map(|cell| step.scalar(&step.old, 0, cell));
            let share = (step.primal[cell][slot] / volume_flux - own) / (across - own);
            prop_assert!(volume_flux < 1e-4 || (-1e-8..0.5 + 1e-8).contains(&share), "{share}");
            // It goes as far towards the centred one as an opposite or an upstream neighbour allows.
            let (mesh, xi) = (step.grid.mesh(), step.grid.problem.scheme.xi_minus);
            let weight = |other: usize| mesh.shape(cell).parallel_face(slot).map_or(step.upstream_share(cell, -step.volume_flux(cell, other)), |parallel| f64::from(other == parallel));
            let behind = mesh.slots(cell).filter_map(|other| Some((mesh.step_across(cell, other)?.0, weight(other))));
            let most = behind.map(|(other, weight)| xi / 2.0 * weight * (own - step.old[other]) / (across - own)).fold(0.0, f64::max);
            prop_assert!(volume_flux < 1e-4 || (share - most.min(0.5).min(step.grid.problem.scheme.xi_plus / 2.0)).abs() < 1e-8, "{share} {most}");
        }
    }

}
