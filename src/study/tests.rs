//! Conservation and invariance on random meshes, on every back end.

use std::fmt::Write;

use glam::{DMat3, DVec3};
use proptest::prelude::*;

use crate::mesh::Mesh;
use crate::mesh::shape::{SHAPES, Shape};
use crate::testing::{RandomFlow, discretize, random_flow, seeded, with};
use crate::{Backend, Case, Fields, Options, Precision, Simulation};

const SCHEMES: &[&str] = &[
    "",
    "scheme.time=euler",
    "scheme.time=heun",
    "model.viscosity=0.02; scheme.time=heun",
    "scheme.preset=paper; scheme.time=midpoint",
    "model.viscosity=0.02",
    "model.viscosity=0.02; scheme.time=euler; scheme.viscous_form=laplacian",
    "model.viscosity=0.02; scheme.diffusion=implicit; solver.tolerance=1e-15",
    "model.viscosity='0.02 * density^2'",
    "model.viscosity='0.02 * density^2'; scheme.diffusion=implicit; solver.tolerance=1e-15",
    "scheme.preset=paper; scheme.stabilization=0.01",
    "scheme.preset=paper; scheme.time=heun; scheme.convection=centered",
    "scheme.neighbours=upstream",
    "scheme.preset=paper; scheme.neighbours=slope",
    "scheme.convection=upwind; scheme.scalar_convection=upwind",
];

/// The software adapter takes a second to compile a case, so it gets a share of them.
fn backend() -> impl Strategy<Value = Backend> {
    prop_oneof![2 => Just(Backend::Reference), 2 => Just(Backend::Cpu), 1 => Just(Backend::Gpu)]
}

fn start(case: &Case, backend: Backend) -> Simulation {
    // The device's check would double the time that is spent compiling.
    let options = Options { backend, skips_check: true, ..Options::default() };
    Simulation::new(case, &options.precision(Precision::F64).threads(1)).unwrap()
}

fn solve(case: &Case, backend: Backend) -> Fields {
    let mut simulation = start(case, backend);
    simulation.advance_to_end().unwrap();
    simulation.fields().unwrap()
}

/// A cell's velocity is the mean of its faces', so this is Σ |D| ρ_D u.
fn momentum(fields: &Fields) -> DVec3 {
    (0..fields.volume.len())
        .map(|cell| DVec3::from(fields.velocity[cell]) * fields.density[cell] * fields.volume[cell])
        .sum()
}

/// Every order of the corners that leaves the faces what they are, mirror images included.
fn symmetries(shape: &Shape) -> Vec<Vec<usize>> {
    let are_joined = |a: usize, b: usize| {
        let faces = shape.faces.iter().filter(|face| face.contains(&a) && face.contains(&b));
        faces.count() + 1 >= shape.dimension
    };
    (0..shape.corners).fold(vec![Vec::new()], |starts, next| {
        let longer = starts.iter().flat_map(|start: &Vec<usize>| {
            let fits = |&image: &usize| {
                (0..next).all(|done| {
                    start[done] != image && are_joined(done, next) == are_joined(start[done], image)
                })
            };
            (0..shape.corners)
                .filter(fits)
                .map(|image| [&start[..], &[image]].concat())
                .collect::<Vec<_>>()
        });
        longer.collect()
    })
}

/// The mesh as a Gmsh file: rotated, its cells in `order`, and each cell's corners renumbered by a symmetry.
fn disguise(mesh: &Mesh, rotation: DMat3, order: &[usize]) -> String {
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", mesh.nodes.len());
    for (index, node) in mesh.nodes.iter().enumerate() {
        let DVec3 { x, y, z } = rotation * *node;
        writeln!(text, "{} {x:?} {y:?} {z:?}", index + 1).unwrap();
    }
    writeln!(text, "$EndNodes\n$Elements\n{}", order.len()).unwrap();
    let (symmetries, cells) = (SHAPES.map(symmetries), mesh.cells_as_given().collect::<Vec<_>>());
    for (place, &given) in order.iter().enumerate() {
        let (rank, corners) = (mesh.shape(cells[given]).rank(), mesh.cell_corners(cells[given]));
        write!(text, "{} {} 0", given + 1, [1, 2, 3, 4, 7, 6, 5][rank]).unwrap();
        for &corner in &symmetries[rank][(place + given) % symmetries[rank].len()] {
            write!(text, " {}", corners[corner] + 1).unwrap();
        }
        text.push('\n');
    }
    text + "$EndElements\n"
}

#[derive(Clone, Debug)]
struct Shuffled {
    flow: RandomFlow,
    order: Vec<usize>,
}

fn shuffled() -> impl Strategy<Value = Shuffled> {
    random_flow().prop_flat_map(|mut flow| {
        flow.periodic = false;
        let cells = discretize(&flow.case()).layout.cells;
        let order = Just((0..cells).collect::<Vec<_>>()).prop_shuffle();
        (Just(flow), order).prop_map(|(flow, order)| Shuffled { flow, order })
    })
}

impl Shuffled {
    /// The largest difference that the disguise makes.
    fn difference(&self, rotation: DMat3, scheme: &str, backend: Backend) -> f64 {
        let plain = with(self.flow.case(), &format!("time.dt=0.002; {scheme}"));
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("mesh.msh");
        std::fs::write(&path, disguise(discretize(&plain).mesh(), rotation, &self.order)).unwrap();
        let turned = self.flow.rotated_case(rotation);
        let turned =
            with(turned, &format!("time.dt=0.002; mesh={{file='{}'}}; {scheme}", path.display()));
        let (expected, found) = (solve(&plain, Backend::Reference), solve(&turned, backend));
        let difference = |(new, &old): (usize, &usize)| {
            (rotation * DVec3::from(expected.velocity[old])).distance(found.velocity[new].into())
                + (expected.density[old] - found.density[new]).abs()
                + (expected.pressure[old] - found.pressure[new]).abs()
        };
        self.order.iter().enumerate().map(difference).max_by(f64::total_cmp).unwrap()
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn closed_domains_conserve(flow in random_flow(), scheme in prop::sample::select(SCHEMES), backend in backend()) {
        let mut simulation = start(&with(flow.case(), scheme), backend);
        let (before, old) = (simulation.totals().unwrap(), simulation.fields().unwrap());
        simulation.advance_to_end().unwrap();
        let (after, new) = (simulation.totals().unwrap(), simulation.fields().unwrap());
        prop_assert!((after.kinetic_energy - before.kinetic_energy).abs() > 1e-6);
        prop_assert!((after.mass - before.mass).abs() < 1e-14);
        // Walls push, and barotropic flow loses energy.
        prop_assert!(!flow.periodic || momentum(&new).distance(momentum(&old)) < 1e-14);
        prop_assert!(!flow.has_energy || (after.total_energy / before.total_energy - 1.0).abs() < 1e-14);
    }

    #[test]
    fn uniform_flow_stays_uniform(
        flow in random_flow(),
        scheme in prop::sample::select(SCHEMES),
        kind in "inflow|outflow|farfield",
        velocity in prop::array::uniform3(-2.0..2.0f64),
        backend in backend(),
    ) {
        let velocity = &velocity[..flow.cells.len()];
        let state = format!("density=1.3, velocity={velocity:?}{}", if flow.has_energy { ", pressure=0.9" } else { "" });
        let given = if kind == "outflow" { String::new() } else { format!(", {state}") };
        let case = with(flow.case(), &format!("{scheme}; initial={{{state}}}; boundary.default={{type='{kind}'{given}}}"));
        let fields = solve(&case, backend);
        for cell in 0..fields.volume.len() {
            prop_assert!((fields.density[cell] - 1.3).abs() < 1e-13);
            prop_assert!((fields.pressure[cell] / fields.pressure[0] - 1.0).abs() < 1e-13);
            prop_assert!(velocity.iter().zip(fields.velocity[cell]).all(|(given, found)| (given - found).abs() < 1e-13));
        }
    }

    /// The limiter works on each component, so MUSCL allows only the turns that swap axes.
    #[test]
    fn numbering_and_quarter_turns_do_not_matter(
        mesh in shuffled(),
        quarters in 0..4,
        scheme in prop::sample::select(SCHEMES),
        backend in backend(),
    ) {
        let turn = DMat3::from_cols(DVec3::Y, DVec3::NEG_X, DVec3::Z);
        let tilt = if mesh.flow.cells.len() == 3 { DMat3::from_cols(DVec3::Y, DVec3::Z, DVec3::X) } else { DMat3::IDENTITY };
        let difference = mesh.difference((0..quarters).fold(tilt, |rotation, _| turn * rotation), scheme, backend);
        prop_assert!(difference < 1e-12, "{difference}");
    }

    #[test]
    fn linear_convection_allows_any_rotation(
        mesh in shuffled(),
        angles in prop::array::uniform2(0.0..6.3),
        convection in "upwind|centered",
        backend in backend(),
    ) {
        let tilt = DMat3::from_rotation_x(if mesh.flow.cells.len() == 3 { angles[1] } else { 0.0 });
        let rotation = DMat3::from_rotation_z(angles[0]) * tilt;
        let difference = mesh.difference(rotation, &format!("scheme.convection={convection}"), backend);
        prop_assert!(difference < 1e-12, "{difference}");
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn projections_leave_no_divergence_and_keep_the_momentum(
        flow in random_flow(),
        preset in "default|paper",
        backend in backend(),
    ) {
        let flow = RandomFlow { has_energy: false, ..flow };
        let velocity = &["noise3", "noise4", "noise5"][..flow.cells.len()];
        let overrides = format!(
            "model={{equations='incompressible', density=3, viscosity=0.01}}; initial={{velocity={velocity:?}}}; \
             scheme.preset={preset}; solver.tolerance=1e-10"
        );
        let mut simulation = start(&with(flow.case(), &overrides), backend);
        let before = momentum(&simulation.fields().unwrap());
        for _ in 0..4 {
            simulation.advance_steps(1).unwrap();
            let (state, grid) = (simulation.solver.read_state().unwrap(), &simulation.discretization);
            let (mut net, mut gross) = (0.0, 0.0);
            for cell in 0..grid.layout.cells {
                let fluxes = grid.mesh().slots(cell)
                    .map(|slot| grid.face_velocity(&state, grid.numbering.face(cell, slot)).dot(grid.normal(cell, slot)));
                net += fluxes.clone().sum::<f64>().powi(2);
                gross += fluxes.map(|flux| flux * flux).sum::<f64>();
            }
            prop_assert!((net / gross).sqrt() < 2e-10, "{}", (net / gross).sqrt());
        }
        prop_assert!(!flow.periodic || momentum(&simulation.fields().unwrap()).distance(before) < 1e-8);
    }
}

/// A uniform scalar, a sharp one, and one that diffuses.
const SCALARS: &str = "scalar=[{name='even', initial=293.15, diffusivity=0.01}, {name='sharp', initial='noise0 > 0.2'}, \
    {name='soft', initial='2 + noise1', diffusivity='0.01 * (1 + sharp)'}]";

proptest! {
    #![proptest_config(seeded(36))]

    #[test]
    fn scalars_are_conserved_stay_uniform_and_keep_their_bounds(
        flow in random_flow(),
        scheme in prop::sample::select(&["", "scheme.preset=paper", "scheme.diffusion=implicit", "incompressible", "incompressible"][..]),
        backend in prop_oneof![5 => Just(Backend::Cpu), 1 => Just(Backend::Gpu)],
    ) {
        let velocity = &["noise3", "noise4", "noise5"][..flow.cells.len()];
        let liquid = format!("model={{equations='incompressible', density=3}}; initial={{velocity={velocity:?}}}");
        let scheme = if scheme == "incompressible" { &liquid } else { scheme };
        let mut simulation = start(&with(flow.case(), &format!("{scheme}; {SCALARS}; time.steps=14")), backend);
        let old = simulation.fields().unwrap();
        simulation.advance_to_end().unwrap();
        let new = simulation.fields().unwrap();
        for name in ["sharp", "soft"] {
            let total = |fields: &Fields| (0..fields.volume.len()).map(|cell| fields.scalars[name][cell] * fields.density[cell] * fields.volume[cell]).sum::<f64>();
            prop_assert!((total(&new) - total(&old)).abs() < 1e-14 * total(&old).max(1.0), "{name}");
            prop_assert!(new.scalars[name] != old.scalars[name]);
        }
        prop_assert!(new.scalars["even"].iter().all(|&value| value == 293.15));
        // An incompressible flow keeps them as well as its solves keep the divergence.
        let margin = if scheme == liquid { 1e-7 } else { 1e-14 };
        prop_assert!(new.scalars["sharp"].iter().all(|value| (-margin..1.0 + margin).contains(value)), "{:?}", new.scalars["sharp"]);
    }
}
