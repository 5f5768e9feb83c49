//! An error on any rank ends the job with one message.

use super::*;

#[track_caller]
fn assert_one_error(outcome: Outcome, status: i32, phrases: &[&str]) -> String {
    let stderr = outcome.expect(status, phrases).stderr;
    let errors: Vec<_> = stderr.lines().filter(|line| line.starts_with("error:")).collect();
    assert_eq!(errors.len(), 1, "{stderr}");
    errors[0].to_owned()
}

#[test]
fn wrong_input_is_reported_once_whichever_ranks_find_it() {
    let folder = folder_with(&[BOX, GAS]);
    let faults = [
        ("--set time.stops=1", "did you mean `steps`"),
        ("--set mesh={file='absent.msh'}", "absent.msh"),
        ("--set initial.density=1-2*(x>0.9)*(y>0.9)", "this is from rank 2 of 3"),
        ("--set mesh={box.cells=[2,1]}", "3 ranks cannot share 2 cells"),
        ("--set probe=[{name='far',at=[7,7]}]", "outside the mesh"),
        ("--set boundary.hole.where=x>7", "selects no face"),
        ("--set output.pieces=true --set output.animation=true", "whole frames"),
        ("--nonsense", "unexpected argument"),
    ];
    for (options, phrase) in faults {
        assert_one_error(
            run_on(&folder, 3, &format!("run my.toml --backend cpu {options}")),
            2,
            &[phrase],
        );
    }
    assert_one_error(run_on(&folder, 3, "validate"), 2, &["without mpirun"]);
    assert!(!folder.path("out").exists());

    run_on(&folder, 2, "run my.toml --backend cpu").expect(0, &[]);
    assert_one_error(
        run_on(&folder, 3, "run my.toml --backend cpu"),
        2,
        &["holds earlier results"],
    );
    let other_mesh =
        run_on(&folder, 3, "run my.toml --backend cpu --restart --set mesh.box.cells=[60,72]");
    assert_one_error(other_mesh, 2, &["of another mesh"]);
}

#[test]
fn a_blow_up_on_one_rank_reads_as_it_does_alone() {
    let folder = folder_with(&[BOX, GAS]);
    let blast = "--set initial.pressure=1+1e4*(x>0.9)*(y>0.9) --set time.dt=1e-3";
    for backend in ["cpu", "gpu"] {
        let [alone, shared] = [1, 3].map(|ranks| {
            let arguments = format!(
                "run my.toml --force --out {ranks} --precision f64 --backend {backend} {blast}"
            );
            assert_one_error(run_on(&folder, ranks, &arguments), 1, &["blew up", "last-good.vtu"])
        });
        assert_eq!(alone, shared);
        assert_eq!(folder.cell_data("1/last-good.vtu"), folder.cell_data("3/last-good.vtu"));
    }
}

#[test]
fn a_piece_that_one_rank_cannot_write_ends_the_job() {
    let folder = folder_with(&[BOX, GAS]);
    let mut job = launch(
        &folder,
        3,
        "run my.toml --backend cpu --out job --set output.pieces=true --set time.steps=1e15",
    );
    let mut job = job
        .stdout(std::process::Stdio::null())
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    wait_until(&mut job, || folder.path("job/fields.pvd").exists());
    // A folder is in the way of every later piece of rank 1.
    for frame in 0..5000 {
        let _ = std::fs::create_dir_all(
            folder.path(&format!("job/fields/{frame:06}.pieces/1.vtu.partial")),
        );
    }
    assert_one_error(
        job.wait_with_output().unwrap().into(),
        1,
        &["cannot write", "1.vtu", "rank 1 of 3"],
    );
}

#[test]
fn ranks_with_unlike_cases_are_not_merged() {
    let folder = folder_with(&[BOX, GAS]);
    for (difference, what) in [("--set time.steps=3", "same case"), ("--out other", "same command")]
    {
        let mut job = launch(&folder, 2, "run my.toml : -n 1");
        job.args([env!("CARGO_BIN_EXE_dualflux"), "run", "my.toml"]).args(difference.split(' '));
        assert_one_error(Outcome::of(&mut job), 2, &[what]);
    }
}

#[test]
fn what_is_odd_in_a_box_is_noticed_across_its_blocks() {
    let ring = "mesh = { box.cells = [90, 6], map = ['(1+y)*cos(2*pi*x)', '(1+y)*sin(2*pi*x)'] }";
    let outcome = run_on(&folder_with(&[ring, GAS]), 3, "check my.toml --backend cpu --json");
    let report = outcome.expect(0, &["two boundary nodes lie at (1, 0)"]).stdout;
    assert_eq!(serde_json::from_str::<Value>(&report).unwrap()["turned_cells"], 540);
}
