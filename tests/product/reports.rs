//! `report.html` during a run, and after one that fails.

use std::process::Stdio;

use crate::support::*;

const RELOAD: &str = "http-equiv=\"refresh\"";

#[test]
fn the_page_of_a_run_under_way_has_pictures_and_reloads_itself() {
    let folder = Folder::new();
    let run = "run vortex --backend cpu --threads 1 --out here --set mesh.box.cells=[32,32] \
        --set time.end=1e6 --set output.report_seconds=0.5";
    let mut child =
        folder.command(run).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let mut page = String::new();
    wait_until(&mut child, || {
        page = std::fs::read_to_string(folder.path("here/report.html")).unwrap_or_default();
        page.contains("<img")
    });
    child.kill().and_then(|()| child.wait()).unwrap();
    for phrase in [RELOAD, "Running: step ", " left", "density.png", "history.png", "</html>"] {
        assert!(page.contains(phrase), "no {phrase}");
    }
}

#[test]
fn watching_leaves_every_bit_as_it_is() {
    let cases = [
        "dfg-2d1 --set mesh.cylinder_channel.cells_around=16 --set time.steps=110",
        "aerofoil --set mesh.aerofoil.cells_around=32 --set time.steps=30",
        "heated-cavity --set mesh.box.cells=[8,8] --set time.steps=110",
    ];
    for case in cases {
        let folder = Folder::new();
        for (out, seconds) in [("often", 1e-9), ("never", 1e9)] {
            let options =
                format!("--backend cpu --out {out} --set output.report_seconds={seconds}");
            folder.run(&format!("run {case} {options}")).expect(0, &[]);
            assert!(!folder.read(&format!("{out}/report.html")).contains(RELOAD));
        }
        let [often, never] = ["often", "never"].map(|out| folder.files(out));
        assert!(often.keys().eq(never.keys()));
        let is_result =
            |name: &&String| [".vtu", ".csv", ".png"].iter().any(|end| name.ends_with(end));
        often
            .keys()
            .filter(is_result)
            .for_each(|name| assert!(often[name] == never[name], "{name}"));
    }
}

#[test]
fn a_failed_run_has_a_report_with_the_place_of_its_blow_up() {
    for case in
        ["sod", "quadrants --set mesh.box.cells=[16,16]", "blast3d --set mesh.box.cells=[8,8,8]"]
    {
        let folder = Folder::new();
        let run = format!("run {case} --backend cpu --out here --set time.dt=1 --set time.end=9");
        folder.run(&run).expect(1, &["blew up"]);
        let page = folder.read("here/report.html");
        assert!(
            page.contains("The run has failed") && page.contains("blew up in step 1"),
            "{case}"
        );
        assert!(page.contains("alt=\"blow-up.png\"") && !page.contains(RELOAD), "{case}");

        folder
            .run(&format!("run {case} --backend cpu --out here --force --set time.steps=1"))
            .expect(0, &[]);
        assert!(!folder.path("here/blow-up.png").exists());
    }
}
