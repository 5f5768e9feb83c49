//! A checkpoint belongs to no number of ranks.

use std::process::Stdio;

use super::*;

fn assert_continues(parts: &[&str], options: &str, steps: [u64; 2], tolerance: f64) {
    let folder = folder_with(parts);
    let run = |ranks, out: &str, steps: u64| {
        let arguments = format!(
            "run my.toml --precision f64 --restart --out {out} --set time.steps={steps} {options}"
        );
        run_on(&folder, ranks, &arguments).expect(0, &[]);
    };
    run(1, "unbroken", steps[1]);
    for ranks in [1, 2] {
        let out = format!("then{ranks}");
        run(3, &out, steps[0]);
        run(ranks, &out, steps[1]);
        assert_eq!(folder.summary(&out)["restarted_from_step"], steps[0]);
        // The first run has added a row at its end.
        let history = folder.read(&format!("{out}/history.csv"));
        let rows = history.lines().filter(|row| !row.starts_with(&format!("{},", steps[0])));
        folder.write(&format!("{out}/history.csv"), &rows.collect::<Vec<_>>().join("\n"));
        let (difference, name) = largest_difference(&folder, ["unbroken", &out]);
        println!("from 3 ranks to {ranks}, {options}: {difference:.1e} in {name}");
        assert!(difference <= tolerance, "{ranks} ranks: {difference:e} in {name}");
    }
}

#[test]
fn a_gas_goes_on_from_three_ranks_on_one_and_on_two() {
    assert_continues(
        &[MIXED, MONITORS, GAS, GAS_ENDS],
        "--backend cpu --set scheme.time=euler",
        [12, 24],
        1e-12,
    );
    assert_continues(&[BOX, MONITORS, GAS, GAS_ENDS], "--backend gpu", [12, 24], 1e-12);
}

#[test]
fn incompressible_flow_goes_on_from_three_ranks_on_one_and_on_two() {
    let options = "--backend cpu --set solver.tolerance=1e-12";
    assert_continues(&[BOX, MONITORS, WATER, WATER_ENDS], options, [4, 8], 1e-9);
}

/// The ranks of a job, which are the children of its `mpirun`.
fn processes_of(job: u32) -> Vec<String> {
    let found = Command::new("pgrep").args(["-P", &job.to_string(), "dualflux"]).output().unwrap();
    String::from_utf8(found.stdout).unwrap().lines().map(str::to_owned).collect()
}

/// Sends a signal to the last rank of an endless job. Returns its exit status and the step of its checkpoint.
fn signal_one_rank(signal: &str) -> (Option<i32>, u64) {
    let folder = folder_with(&[PERIODIC, GAS]);
    let run = "run my.toml --backend cpu --set output={checkpoint_seconds=0.01} --restart --out";
    let mut job = launch(&folder, 3, &format!("{run} job --set time.steps=1e15"));
    let mut job = job.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(&mut job, || folder.path("job/checkpoint-previous.dfx").exists());
    let ranks = processes_of(job.id());
    assert_eq!(ranks.len(), 3);
    assert!(Command::new("kill").args([signal, &ranks[2]]).status().unwrap().success());
    let status = job.wait().unwrap().code();

    let last_row = folder
        .read("job/history.csv")
        .lines()
        .rev()
        .find_map(|row| row.split_once(',')?.0.parse::<u64>().ok());
    let steps = (last_row.unwrap() + 100).next_multiple_of(50);
    for (ranks, out) in [(2, "job"), (1, "unbroken")] {
        run_on(&folder, ranks, &format!("{run} {out} --set time.steps={steps}")).expect(0, &[]);
    }
    assert_eq!(folder.cell_data("job/final.vtu"), folder.cell_data("unbroken/final.vtu"));
    (status, folder.summary("job")["restarted_from_step"].as_u64().unwrap())
}

#[test]
fn killing_one_rank_ends_the_job_and_leaves_a_checkpoint() {
    let (status, step) = signal_one_rank("-KILL");
    assert!(status == Some(128 + 9) && step > 0, "{status:?} at step {step}");
}

#[test]
fn asking_one_rank_to_stop_stops_all_in_good_order() {
    let (status, step) = signal_one_rank("-TERM");
    assert!(status == Some(130) && step > 0, "{status:?} at step {step}");
}
