//! What makes the kernels fast changes no bit of their results, but for denormals.

use fearless_simd::Simd;
use proptest::prelude::*;

use super::*;

proptest! {
    #![proptest_config(seeded(40))]

    /// Users' processors have narrower vectors than the one that runs the tests.
    #[test]
    fn every_instruction_set_gives_the_references_bits(flow in random_flow(), stepping in "euler|heun|midpoint", diffusion in "explicit|implicit") {
        let grid = discretize(&with(flow.case(), &format!("scheme.time={stepping}; scheme.diffusion={diffusion}; model.viscosity=0.01")));
        let mut levels = vec![Level::baseline(), Level::new()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(Level::new().as_avx2().map(Simd::level));
        for level in levels {
            let [fast, plain] = [sweep::vectorized, sweep::reference].map(|sweeps| five_steps(&grid, sweeps(level, grid.layout.dimension)));
            prop_assert!(fast == plain);
        }
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    /// The meshes are large enough for seams, rings and strips. A viscosity that is far too small
    /// to count keeps the two passes apart, so that none of those is used.
    #[test]
    fn no_schedule_changes_a_bit(mut flow in random_flow(), width in 24..80usize, threads in 2..6usize) {
        flow.cells = if flow.cells.len() == 2 { vec![width, 300] } else { vec![width, 4800 / width, 6] };
        flow.mesh_file = flow.mesh_file.take().and_then(|_| flow.split(0.2));
        let result = |overrides: &str, threads| {
            let grid = discretize(&with(flow.case(), overrides));
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| five_steps(&grid, sweep::vectorized(Level::new(), grid.layout.dimension)))
        };
        let expected = result("", 1);
        prop_assert!(result("", threads) == expected);
        if flow.mesh_file.is_none() {
            prop_assert!(result("model.viscosity=1e-200; scheme.diffusion=explicit", 1) == expected);
        }
    }
}

#[test]
fn the_tail_of_a_wave_has_no_denormals() {
    let case = with(
        Case::load("sod").unwrap(),
        "initial={density=1, pressure=1, velocity=['1e-30 * exp(-1000 * (x - 0.5)^2)']}",
    );
    let options =
        crate::Options::default().backend(crate::Backend::Cpu).precision(crate::Precision::F32);
    let mut simulation = crate::Simulation::new(&case, &options).unwrap();
    let count_denormals = |simulation: &mut crate::Simulation| {
        simulation
            .solver
            .read_state()
            .unwrap()
            .into_iter()
            .filter(|&value| (value as f32).is_subnormal())
            .count()
    };
    assert!(count_denormals(&mut simulation) > 0);
    simulation.advance_steps(3).unwrap();
    assert_eq!(count_denormals(&mut simulation), 0);
}
