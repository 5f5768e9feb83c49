//! A disk that fills, a folder that cannot be written, and two runs in one folder.

use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use crate::support::*;

const RUN: &str = "run sod --quiet --backend cpu --out here --set time={steps=1e15} --set output.checkpoint_seconds=1e-9";

/// Every file is whole, and the run goes on from them.
fn assert_nothing_is_lost(folder: &Folder) {
    let files = folder.files("here");
    assert!(!files.keys().any(|name| name.ends_with(".partial")));
    let frames = files.keys().filter(|name| name.ends_with(".vtu"));
    frames.for_each(|name| {
        assert_eq!(folder.cell_data(&format!("here/{name}"))["density"].len(), 400)
    });
    for frame in folder.read("here/fields.pvd").split("file=\"").skip(1) {
        assert!(files.contains_key(frame.split('"').next().unwrap()));
    }
    let history = folder.history("here/history.csv");
    assert!(
        history.iter().all(|row| row.len() == 8) && folder.read("here/history.csv").ends_with('\n')
    );
    let summary = folder
        .json(&format!("{RUN} --restart --set time.steps={}", history.last().unwrap()[0] + 1.0));
    assert!(summary["restarted_from_step"].as_u64().unwrap() > 0 && summary["warnings"].is_null());
}

/// Every write to /dev/full fails as on a full disk.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_ends_the_run_and_spoils_no_file() {
    for name in ["checkpoint.dfx", "fields.pvd"] {
        let folder = Folder::new();
        let command = format!("{RUN} --set output.every_steps=100");
        let mut child = folder.command(&command).stderr(Stdio::piped()).spawn().unwrap();
        wait_until(&mut child, || folder.path("here/checkpoint-previous.dfx").exists());
        wait_until(&mut child, || {
            symlink("/dev/full", folder.path(&format!("here/{name}.partial"))).is_ok()
        });
        Outcome::from(child.wait_with_output().unwrap())
            .expect(1, &[name, "No space left", "the disk is full", "--restart"]);
        assert_nothing_is_lost(&folder);
    }
}

/// The system cuts the write that passes the limit short, as it does the last one on a full disk.
#[test]
fn a_limit_on_file_size_leaves_no_half_row() {
    let folder = Folder::new();
    let script = format!(
        "ulimit -f 200; exec \"$0\" {RUN} --set output.history_every=0.001 --set output.checkpoint_seconds=1e9 --set output.checkpoint_every=0.2"
    );
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_dualflux")]);
    Outcome::of(&mut shell).expect(1, &["cannot write here/history.csv", "ulimit -f"]);
    assert_nothing_is_lost(&folder);
}

#[test]
fn an_unwritable_folder_is_refused_before_any_step() {
    let folder = Folder::new();
    folder.json("run sod --out here");
    let files = folder.files("here");
    let permit = |name: &str, mode| {
        std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap()
    };
    // Root may write anywhere, so another user runs a copy that it can reach.
    let is_root = folder.path("").metadata().unwrap().uid() == 0;
    let program =
        if is_root { folder.path("dualflux") } else { env!("CARGO_BIN_EXE_dualflux").into() };
    if is_root {
        assert!(
            Command::new("cp")
                .arg(env!("CARGO_BIN_EXE_dualflux"))
                .arg(&program)
                .status()
                .unwrap()
                .success()
        );
    }
    permit("", 0o755);
    permit("here/.dualflux.lock", 0o444);
    permit("here", 0o555);
    for (out, phrase) in
        [("here", "cannot write in here"), ("here/new", "cannot make the output folder")]
    {
        let mut command = Command::new(&program);
        command.current_dir(folder.path("")).args([
            "run",
            "sod",
            "--backend",
            "cpu",
            "--force",
            "--out",
            out,
        ]);
        if is_root {
            command.uid(65534).gid(65534);
        }
        Outcome::of(&mut command).expect(2, &[phrase, "Permission denied", "another --out"]);
    }
    permit("here", 0o755);
    assert!(folder.files("here") == files);
}

#[test]
fn a_second_run_in_the_folder_is_refused_until_the_first_has_ended() {
    let folder = Folder::new();
    let mut first = folder.command(RUN).spawn().unwrap();
    wait_until(&mut first, || folder.path("here/checkpoint-previous.dfx").exists());
    let outcomes = ["", "--force", "--restart"]
        .map(|option| folder.run(&format!("run sod --out here {option}")));
    let is_running = first.try_wait().unwrap().is_none();
    first.kill().unwrap();
    first.wait().unwrap();
    assert!(is_running);
    for outcome in outcomes {
        outcome.expect(2, &["another run is writing to here", "help: "]);
    }
    // The kill may have fallen in a write.
    let _ = std::fs::remove_file(folder.path("here/checkpoint.dfx.partial"));
    assert_nothing_is_lost(&folder);
}
