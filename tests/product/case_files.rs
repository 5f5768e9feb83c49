//! Case files as editors save them, and the limits on input.

use std::process::Command;

use dualflux::{Backend, Case};

use crate::support::*;

const CASE: &str = r#"# Écoulement à 20 °C
[define]
"débit" = 0.25

[mesh]
box = { cells = [6, 5] }
periodic = ["y"]

[model]
equations = "euler"
gamma = 1.3

[initial]
density = "if(x < 0.5 and not y > 2, 1, 0.5)"
pressure = "1 + 0.1 * sin(2 * pi * y)"
velocity = ["débit", 0.5]

[boundary."entrée"]
where = "x < 1e-9"
type = "outflow"

[boundary.xmax]
type = "wall"

[boundary.default]
type = "slip"

[scheme]
energy_correction = false
stabilization = "auto"

[time]
steps = 5

[[probe]]
name = "p"
at = [0.3, 0.4]
"#;

#[test]
fn every_way_of_saving_a_case_gives_the_same_result() {
    let marked = format!("\u{feff}{CASE}");
    let shouted = CASE.to_uppercase().replace("DÉBIT", "débit").replace("\"P\"", "\"p\"");
    let forms: [Vec<u8>; 10] = [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        CASE.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
        // Windows-1252 agrees with Latin-1 on these letters.
        CASE.chars().map(|letter| letter as u8).collect(),
        CASE.replace('\n', "\r\n").into_bytes(),
        CASE.replace('\n', "\r").into_bytes(),
        CASE.replace("[boundary.xmax]\ntype", "[Boundary.Xmax]\nType")
            .replace("false", "False")
            .into_bytes(),
        shouted.replace("1E-9", "1e-9").into_bytes(),
    ];
    let result = |case: &Case| {
        let mut simulation = solve(case, Backend::Cpu);
        (simulation.fields().unwrap(), simulation.monitors()["p.density"].last)
    };
    let (folder, expected) = (Folder::new(), result(&Case::from_toml(CASE).unwrap()));
    for (index, form) in forms.iter().enumerate() {
        std::fs::write(folder.path("my.toml"), form).unwrap();
        assert!(result(&Case::load(folder.path("my.toml")).unwrap()) == expected, "form {index}");
    }
    let same_again =
        "MODEL.Equations=EULER; Scheme={Energy_Correction=false}; scheme.recovery=True";
    assert!(result(&with(Case::from_toml(CASE).unwrap(), same_again)) == expected);
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cause_and_a_caret() {
    let edits: &[(&str, &str, &[&str])] = &[
        ("1.3", "1,3", &["decimal comma", "my.toml:11:10\n   | gamma = 1,3\n   |          ^"]),
        ("[6, 5] }", "[6, 5], min = 0,5 }", &["decimal comma", "my.toml:6:"]),
        ("0.5]", "0,5]", &["has 3; one may have a decimal comma", "my.toml:16:1"]),
        ("0.1 *", "0,1 *", &["decimal comma", "my.toml:15:18"]),
        ("1, 0.5)", "1, 0,5)", &["decimal comma"]),
        ("\"euler\"", "“euler”", &["a curly quote", "my.toml:10:13"]),
        ("\"slip\"", "‘slip’", &["a curly quote", "straight quotes"]),
        ("gamma = 1.3", "gamma\u{a0}= 1.3", &["non-breaking"]),
        ("1 + 0.1", "1 − 0.1", &["a dash in place of a minus sign", "my.toml:15:15"]),
        ("\"entrée\"", "entrée", &["quote a name with spaces or accents", "my.toml:18:"]),
        ("xmax]", "outer wall]", &["quote a name with spaces"]),
        ("0.25", ".25", &["a digit on both sides"]),
        ("pi * y", "pi * T", &["`T` is not defined", "my.toml:15:36"]),
        (
            "gamma = 1.3",
            "gamma = 1.3\nGamma = 1.4",
            &["`model.gamma` is given twice", "my.toml:12:1"],
        ),
        ("gamma = 1.3", "GAMMA = 0", &["greater than 1", "my.toml:11:1"]),
        (
            "box = { cells = [6, 5] }",
            r#"file = "C:\meshes\wing.msh""#,
            &["backslash", "my.toml:6:"],
        ),
        ("xmax]", "exit]", &["no boundary `exit`", "xmax, entrée", "my.toml:22:11"]),
    ];
    let folder = Folder::new();
    for (good, bad, phrases) in edits {
        folder.write("my.toml", &CASE.replace(good, bad));
        folder.run("check my.toml --backend cpu").expect(2, phrases).expect(2, &["help: "]);
    }
}

/// The program may take a gigabyte of address space, so a refusal that came late would be a crash.
#[cfg(target_os = "linux")]
#[test]
fn what_is_too_large_is_refused_before_it_is_allocated() {
    let folder = Folder::new();
    let header = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 4000000000 1 4000000000\n";
    folder.write("claims.msh", header);
    folder
        .write("unread.su2", &format!("NDIME= 2\nNELEM= 200000\n{}", "not read\n".repeat(200_000)));
    std::fs::copy(mesh_folder().join("dfg.msh"), folder.path("dfg.msh")).unwrap();
    let large = CASE.replace("[6, 5]", "[1000, 1000]");
    let with_mesh = |mesh: &str| CASE.replace("box = { cells = [6, 5] }", mesh);
    let many_uses: String = (0..200).map(|index| format!("\nuse{index} = 'long'")).collect();
    let cases = [
        (format!("{large}#{}", "-".repeat(1 << 20)), "larger than 1 MiB"),
        (large.replace("0.1 *", &"(".repeat(300)), "more than 200 levels of nesting"),
        (large.replace("0.1 *", &"x + ".repeat(30_000)), "more than 100000 characters"),
        (
            large.replace("0.25", &format!("0.25\nlong = '{}1'{many_uses}", "1 + ".repeat(10_000))),
            "more than 5000000 characters",
        ),
        (large.replace("0.25", &"[".repeat(100_000)), "not valid TOML"),
        (CASE.replace("[6, 5]", "[1e5, 1e5]"), "use at most 80000000"),
        (CASE.replace("[6, 5]", "[4000, 4000]"), "of memory, and there is 1.00 GiB"),
        (large.clone(), "raise `ulimit -v`"),
        (with_mesh("cylinder_channel = { cells_around = 4000 }"), "of memory"),
        (with_mesh("file = 'dfg.msh'\nrefine = 6"), "of memory"),
        (with_mesh("file = 'unread.su2'\nrefine = 2"), "of memory"),
        (with_mesh("file = 'claims.msh'"), "the header claims 4000000000 nodes"),
    ];
    for (text, phrase) in cases {
        folder.write("my.toml", &text);
        let script = r#"ulimit -v 1048576 && exec "$0" check my.toml --backend cpu --threads 1"#;
        let mut command = Command::new("sh");
        command.args(["-c", script, env!("CARGO_BIN_EXE_dualflux")]).current_dir(folder.path(""));
        Outcome::of(&mut command).expect(2, &[phrase, "help: "]);
    }
}
