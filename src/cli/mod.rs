//! The program: arguments, progress and messages.

mod arguments;
mod console;
mod first_case;
mod progress;
mod reports;
pub mod run;
mod signals;
mod studies;
mod tables;

use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use serde_json::json;

use self::first_case::first_case;
use crate::case::{builtin, schema};
use crate::gpu::adapter::adapters;
use crate::gpu::export::Variant;
use crate::mesh::budget::Budget;
use crate::mesh::report::MeshReport;
use crate::mesh::{Draft, read};
use crate::ranks::Ranks;
use crate::ranks::launch::Launch;
use crate::study::check::Check;
use crate::study::validate::STUDIES;
use crate::study::{compare, shaders};
use crate::{Case, Error, ErrorKind, Precision, Result, Simulation};
use arguments::{Arguments, Command};
use console::Console;

const FAILED: u8 = 1;
const WRONG_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

/// The entry point of the `dualflux` binary; not part of the library's API.
/// It must be the first thing that the process runs.
pub fn main() -> ExitCode {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // Without a desktop, Mesa's layer that sorts the adapters prints errors about Wayland.
        // SAFETY: no other thread has started yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    ExitCode::from(status_of(std::env::args_os()))
}

/// Does what the command line says, whose first word is the program.
pub fn status_of(words: impl IntoIterator<Item = OsString>) -> u8 {
    let launch = Launch::detect();
    let mut arguments = Arguments::try_parse_from(words).unwrap_or_else(|error| {
        launch.iter().filter(|_| error.use_stderr()).for_each(Launch::let_the_first_speak);
        error.exit()
    });
    let mut console = Console { json: arguments.json, quiet: arguments.quiet, is_silent: false };
    let ranks = match launch
        .as_ref()
        .map_or(Ok(Ranks::ALONE), |launch| join(launch, &mut arguments.command))
    {
        Ok(ranks) => ranks,
        Err(error) => {
            launch.iter().for_each(Launch::let_the_first_speak);
            return fail(Ranks::ALONE, console, &error);
        }
    };
    console.is_silent = !ranks.is_root();
    let work = || {
        ranks.check_alike("command", &arguments.command.outline())?;
        execute(arguments.command, console)
    };
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(status)) => {
            ranks.part();
            status
        }
        Ok(Err(error)) => fail(ranks, console, &error),
        Err(panic) => {
            ranks.give_up(FAILED, &format!("error: {ranks:?} has panicked"));
            resume_unwind(panic)
        }
    }
}

/// The commands that only print something need no other rank.
fn join(launch: &Launch, command: &mut Command) -> Result<Ranks> {
    match command {
        Command::Run { setup, .. }
        | Command::Check { setup, .. }
        | Command::Bench { setup, .. } => {
            setup.ranks = launch.join()?;
            Ok(setup.ranks)
        }
        Command::Compare { .. }
        | Command::Shaders { .. }
        | Command::Converge { .. }
        | Command::Validate { .. } => Err(launch
            .refusal("only `run`, `check` and `bench` can share their work")
            .cure("start this command once, without mpirun")),
        _ => Ok(Ranks::ALONE),
    }
}

fn fail(ranks: Ranks, console: Console, error: &Error) -> u8 {
    let status = if error.kind() == ErrorKind::Input { WRONG_INPUT } else { FAILED };
    let origin =
        if ranks.is_root() { String::new() } else { format!("\n  note: this is from {ranks:?}") };
    ranks.give_up(status, &format!("error: {error}{origin}"));
    console.error(error);
    status
}

fn execute(command: Command, console: Console) -> Result<u8> {
    match command {
        Command::Run { case, restart, setup } => {
            return run::run(&setup.apply(Case::load(case)?)?, &setup, restart, console);
        }
        Command::Check { case, setup } => {
            let simulation = Simulation::new(&setup.apply(Case::load(case)?)?, &setup.options())?;
            console.introduce(&simulation);
            console.report(&Check::new(&simulation), reports::check);
        }
        Command::Compare { case, steps, tolerance, kernels, setup } => {
            let comparison = compare::compare(
                &setup.apply(Case::load(case)?)?,
                &setup.options(),
                steps,
                tolerance,
                kernels,
            )?;
            console.report(&comparison, reports::comparison);
            return Ok(if comparison.passed { 0 } else { FAILED });
        }
        Command::Converge { case, levels, setup } => {
            return studies::converge(&setup.apply(Case::load(case)?)?, levels, &setup, console);
        }
        Command::Validate { list: true, .. } => console.report(STUDIES, |_| tables::studies()),
        Command::Validate { names, full, setup, .. } => {
            return studies::validate(&names, full, &setup, console);
        }
        Command::Bench { case, steps, setup } => {
            let case = case.map_or_else(
                || Case::load("quadrants")?.set("mesh.box.cells=[512,512]"),
                Case::load,
            )?;
            studies::bench(&setup.apply(case)?, steps, &setup, console)?;
        }
        Command::Shaders { case, several_ranks, split_arrays, setup } => {
            let (case, double) = (
                setup.apply(Case::load(case)?)?,
                setup.options().precision == Some(Precision::F64),
            );
            let out = setup
                .out
                .clone()
                .unwrap_or_else(|| run::default_folder(&format!("{}-shaders", case.name())));
            let variant = Variant { double, is_shared: several_ranks, is_split: split_arrays };
            console.report(&shaders::write(&case, variant, &out, setup.force)?, |shaders| {
                format!("wrote {} files to {}", shaders.files.len(), out.display())
            });
        }
        Command::Init { mesh, equations } => {
            let text =
                first_case(&mesh, equations.map(|name| name.to_lowercase()).as_deref(), &console)?;
            console.report(&json!({ "toml": text }), |_| text.trim_end().to_owned());
            console.warn("the flow and the boundaries' types are guesses: read the case's comments before you trust its results");
        }
        Command::Schema => console.report(&schema::schema(), |schema| format!("{schema:#}")),
        Command::Mesh { file } => {
            let draft = Draft::new(read::read(&file, Budget::MESH_ALONE)?)
                .map_err(|error| error.at(file.display()))?;
            let (periodic, mesh) = (draft.linked_shifts(), draft.finish());
            mesh.warnings.iter().for_each(|warning| console.warn(warning));
            console.report(&MeshReport::new(&mesh, &periodic), reports::mesh);
        }
        Command::Cases { name: Some(name) } => {
            let text = builtin::find(&name)?;
            console.report(&json!({ "name": name, "toml": text }), |_| text.trim_end().to_owned());
        }
        Command::Cases { name: None } => {
            let entry = |(name, text): &(&str, &str)| json!({ "name": name, "description": builtin::description(text) });
            console.report(&builtin::CASES.iter().map(entry).collect::<Vec<_>>(), |_| {
                reports::cases()
            });
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "dualflux", &mut script);
            console.report(&*String::from_utf8_lossy(&script), str::to_owned);
        }
        Command::Devices => {
            let found: Vec<_> = adapters().into_iter().map(|adapter| adapter.report).collect();
            console.report(&found[..], reports::devices);
        }
    }
    Ok(0)
}
