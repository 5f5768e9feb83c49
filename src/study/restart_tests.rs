//! Checkpoints of random flows, damaged checkpoints, and a device that is lost.

use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;
use std::sync::LazyLock;

use proptest::prelude::*;
use tempfile::tempdir;

use super::run::run_watched;
use crate::output::checkpoint::format;
use crate::testing::{damage, random_flow, seeded, with};
use crate::{Backend, Case, ErrorKind, Existing, Options, Precision, run};

const SCHEMES: &[&str] = &[
    "",
    "scheme.preset=paper; scheme.stabilization=0.01",
    "model.viscosity=0.02",
    "model.viscosity=0.02; scheme.diffusion=implicit",
    "scheme.acoustics=implicit",
    "scheme.acoustics=implicit; model.viscosity=0.02; model.turbulence=spalart-allmaras",
    "model={equations='incompressible', viscosity=0.02, turbulence='vreman'}; initial={}",
    "model={equations='incompressible', viscosity=0.02}; initial={}",
    "model={equations='incompressible', viscosity=0.02}; initial={}; scheme.implicit_convection=true",
    "model={equations='incompressible', viscosity=0.02}; initial={}; scheme.preset=paper",
    "model.viscosity='0.02 * (1 + dye^2)'; scalar=[{name='dye', initial='noise0', diffusivity=0.02, source='t - dye', expansion=0.3}]",
    "model.viscosity='0.02 * density'; scheme.diffusion=implicit; scalar=[{name='dye', initial='noise0', diffusivity='0.02 * density'}]",
    "model={equations='incompressible', viscosity='0.02 * (1 + dye^2)'}; initial={}; \
     scalar=[{name='dye', initial='noise0', diffusivity=0.02, source='t - dye', expansion=0.3}, {name='ink', initial='noise1'}]",
];

fn assert_same_results(a: &Path, b: &Path) {
    for name in ["final.vtu", "history.csv", "fields.pvd"] {
        let [a, b] = [a, b].map(|folder| std::fs::read(folder.join(name)).unwrap());
        assert!(a == b, "{name} differs");
    }
}

static CHECKPOINT: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/checkpoints/format-1/water/checkpoint.dfx");
    std::fs::read(path).unwrap()
});

proptest! {
    #![proptest_config(seeded(52))]

    #[test]
    fn a_run_that_is_interrupted_after_every_batch_ends_like_an_unbroken_one(
        flow in random_flow(),
        scheme in prop::sample::select(SCHEMES),
        precision in prop::sample::select(&[Precision::F32, Precision::F64][..]),
    ) {
        let vector = |words: [&str; 3]| format!("{:?}", &words[..flow.cells.len()]);
        let overrides = format!(
            "{scheme}; initial.velocity={}; model.acceleration={}; time.steps=12; \
             output={{every_steps=3, history_every=0.013, average_from=0.004, pictures=false}}",
            vector(["noise3", "noise4", "noise5"]),
            vector(["sin(40*t + y)", "t", "x"]),
        );
        let case = with(flow.case(), &overrides);
        let options = Options::default().backend(Backend::Cpu).precision(precision).threads(1);
        let (unbroken, broken) = (tempdir().unwrap(), tempdir().unwrap());
        run(&case, &options, &unbroken, Existing::Keep).unwrap();
        loop {
            let mut first = None;
            let summary = run_watched(&case, &options, broken.path(), Existing::Restart, |simulation| {
                if *first.get_or_insert(simulation.steps()) < simulation.steps() { Break(()) } else { Continue(()) }
            });
            if summary.unwrap().completed {
                break;
            }
        }
        assert_same_results(unbroken.path(), broken.path());
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_damage_to_a_checkpoint_is_noticed_and_none_panics(damage in damage()) {
        let mut bytes = damage.apply(&CHECKPOINT);
        prop_assert_eq!(format::read(&bytes).is_ok(), bytes == *CHECKPOINT);
        // With its checksum mended, the damage reaches the header's reader.
        if let Some((contents, checksum)) = bytes.split_last_chunk_mut() {
            *checksum = crc32fast::hash(contents).to_le_bytes();
            if let Ok(checkpoint) = format::read(&bytes) {
                prop_assert!(size_of::<f32>() * checkpoint.mesh.centroids.len() < bytes.len());
            }
        }
    }
}

#[test]
fn a_lost_device_ends_the_run_with_a_message_and_the_checkpoint_goes_on() {
    let overrides =
        "time.steps=200; output={every_steps=50, checkpoint_seconds=1e-9, pictures=false}";
    let case = with(Case::load("sod").unwrap(), overrides);
    let options = Options::default().backend(Backend::Gpu);
    let (unbroken, broken) = (tempdir().unwrap(), tempdir().unwrap());
    run(&case, &options, &unbroken, Existing::Keep).unwrap();

    let outcome = run_watched(&case, &options, broken.path(), Existing::Keep, |simulation| {
        if simulation.steps() >= 100 {
            simulation.solver.destroy_device();
        }
        Continue(())
    });
    let error = outcome.unwrap_err();
    let message = error.to_string();
    assert_eq!(error.kind(), ErrorKind::Failure);
    assert!(message.contains("the device was lost") && message.contains("--restart"), "{message}");

    let summary = run(&case, &options, &broken, Existing::Restart).unwrap();
    assert_eq!(summary.restarted_from_step, Some(50));
    assert_same_results(unbroken.path(), broken.path());
}
