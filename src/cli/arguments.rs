//! The command line.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueHint, value_parser};
use clap_complete::Shell;

use crate::case::vocabulary::EQUATIONS;
use crate::ranks::Ranks;
use crate::{Backend, Case, Options, Precision, Result};

/// Compressible, shallow-water and incompressible flow on unstructured meshes, on any GPU or on the CPU.
#[derive(Parser)]
#[command(version, after_help = examples(&[
    ("run cylinder-euler", "Run a built-in case, then open out/cylinder-euler/report.html"),
    ("init wing.msh > wing.toml", "Start a case on your own mesh"),
    ("cases forward-step > my.toml", "Start from a built-in case"),
    ("run --help", "See a command's options and examples"),
]))]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print the report as one JSON document
    #[arg(long, global = true)]
    pub json: bool,
    /// Print no progress, and from `run` only warnings and errors
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case, and write its results
    #[command(after_help = examples(&[
        ("run my.toml --out results", "Write the fields, the pictures and report.html there"),
        ("run my.toml --out results --restart", "Go on after Ctrl-C, a crash or a time limit"),
        ("run my.toml --out results --restart --set time.end=5", "Take a finished run further"),
        ("run quadrants --set output.animation=schlieren", "Add animation.gif"),
    ]))]
    Run {
        /// A TOML file, or the name of a built-in case
        case: PathBuf,
        /// Continue from the newest checkpoint in --out, or begin if there is none
        #[arg(long)]
        restart: bool,
        #[command(flatten)]
        setup: Setup,
    },
    /// Validate a case and its mesh, and estimate the memory; take no step
    #[command(after_help = examples(&[
        ("check my.toml --set mesh.refine=1", "See what a finer mesh would take"),
    ]))]
    Check {
        /// A TOML file, or the name of a built-in case
        case: PathBuf,
        #[command(flatten)]
        setup: Setup,
    },
    /// Run the GPU (or --backend) beside the CPU reference, and print each field's difference
    #[command(after_help = examples(&[
        ("compare my.toml --steps 100", "Hold the GPU to the reference for 100 steps"),
        ("compare my.toml --kernels", "Name the first kernel that differs"),
    ]))]
    Compare {
        /// A TOML file, or the name of a built-in case
        case: PathBuf,
        /// The steps to take [default: the case's time.steps, or 20]
        #[arg(long, value_parser = value_parser!(u64).range(1..))]
        steps: Option<u64>,
        /// The largest relative difference that passes [default: 1e-4 in f32, 1e-11 in f64; with linear solves, see docs/command-line.md]
        #[arg(long, value_parser = tolerance)]
        tolerance: Option<f64>,
        /// Also print the difference after each kernel, which starts from the reference's values
        #[arg(long)]
        kernels: bool,
        #[command(flatten)]
        setup: Setup,
    },
    /// Run a case on finer and finer meshes, and print its errors and their orders
    #[command(after_help = examples(&[
        ("converge sod --levels 3 --out study", "Run four meshes, and plot their errors"),
    ]))]
    Converge {
        /// A TOML file, or the name of a built-in case
        case: PathBuf,
        /// How often to halve the cells, after the run on the mesh as given
        #[arg(long, default_value_t = 2, value_parser = value_parser!(u32).range(1..=20))]
        levels: u32,
        #[command(flatten)]
        setup: Setup,
    },
    /// Run real cases, and hold them to published values and exact solutions
    #[command(after_help = examples(&[
        ("validate sod vortex --backend gpu", "Run two studies on the GPU"),
    ]))]
    Validate {
        /// The studies to run [default: all]
        #[arg(value_name = "NAME")]
        names: Vec<String>,
        /// Use the paper's sizes, which take a CPU core a few hours instead of minutes
        #[arg(long)]
        full: bool,
        /// List the studies, and run none
        #[arg(long)]
        list: bool,
        #[command(flatten)]
        setup: Setup,
    },
    /// Measure speed and memory
    #[command(after_help = examples(&[
        ("bench blast3d --precision f32 --json", "Time a 3D case"),
    ]))]
    Bench {
        /// A TOML file, or the name of a built-in case [default: quadrants on 512 x 512 cells]
        case: Option<PathBuf>,
        /// The steps to time [default: the case's time.steps, or 50]
        #[arg(long, value_parser = value_parser!(u64).range(1..))]
        steps: Option<u64>,
        #[command(flatten)]
        setup: Setup,
    },
    /// Write a case's kernels as WGSL, SPIR-V, Metal and HLSL, as wgpu would translate them
    #[command(after_help = examples(&[
        ("shaders my.toml --out kernels", "Write a file for each kernel and language; no GPU is needed"),
    ]))]
    Shaders {
        /// A TOML file, or the name of a built-in case
        case: PathBuf,
        /// Write those of a run on several ranks
        #[arg(long)]
        several_ranks: bool,
        /// Write those of a case whose arrays are too large for one binding
        #[arg(long)]
        split_arrays: bool,
        #[command(flatten)]
        setup: Setup,
    },
    /// Print a commented case for a mesh, with each boundary's type guessed from its name; or a flood for a grid of heights
    #[command(after_help = examples(&[
        ("init wing.msh > wing.toml", "Write a case of air, then edit and run it"),
        ("init pipe.msh --equations incompressible > pipe.toml", "The same for a liquid"),
        ("init dem.tif > flood.toml", "Write a storm on that terrain"),
    ]))]
    Init {
        /// A Gmsh, SU2, VTK, Fluent or Abaqus file, or an OpenFOAM case; or a GeoTIFF or an ESRI ASCII grid
        mesh: PathBuf,
        /// The equations of the case [default: euler; for a grid, shallow-water]
        #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(EQUATIONS))]
        equations: Option<String>,
    },
    /// Print the JSON Schema of the case file, with which an editor completes and checks it
    #[command(after_help = examples(&[
        ("schema > case.schema.json", "Then begin a case with the line `#:schema ./case.schema.json`"),
    ]))]
    Schema,
    /// Describe a mesh: cells, boundaries, quality
    #[command(after_help = examples(&[
        ("mesh wing.msh", "List the boundaries that a case must name"),
    ]))]
    Mesh {
        /// A Gmsh, SU2, VTK, Fluent or Abaqus file, or an OpenFOAM case
        file: PathBuf,
    },
    /// List the built-in cases, or print one to start from
    #[command(after_help = examples(&[
        ("cases cavity > my.toml", "Save a case to edit"),
    ]))]
    Cases {
        /// The case to print
        name: Option<String>,
    },
    /// List the GPU adapters and what they support
    Devices,
    /// Print a script that completes commands and options in a shell
    #[command(after_help = examples(&[
        ("completions bash > ~/.local/share/bash-completion/completions/dualflux", "For bash"),
        ("completions zsh > ~/.zfunc/_dualflux", "For zsh, with ~/.zfunc in its fpath"),
        ("completions fish > ~/.config/fish/completions/dualflux.fish", "For fish"),
    ]))]
    Completions {
        /// The shell
        shell: Shell,
    },
}

impl Command {
    /// What all ranks must have alike, besides the case.
    pub fn outline(&self) -> String {
        let details = match self {
            Self::Run { restart, setup, .. } => {
                format!("run {restart} {:?} {}", setup.out, setup.force)
            }
            Self::Bench { steps, .. } => format!("bench {steps:?}"),
            _ => String::new(),
        };
        format!("{} {details}", env!("CARGO_PKG_VERSION"))
    }
}

/// From the arguments of each, and what it does.
fn examples(all: &[(&str, &str)]) -> String {
    let example =
        |(arguments, purpose): &(&str, &str)| format!("\n  dualflux {arguments}\n      {purpose}");
    format!("Examples:{}", all.iter().map(example).collect::<String>())
}

/// The options of every command that takes a case.
#[derive(Args)]
pub struct Setup {
    /// Override a key of the case, such as time.end=0.1 or 'mesh.box.cells=[64,64]' (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// `auto` takes a sound hardware GPU for a case that gains by it, else the CPU; `reference` is scalar f64
    #[arg(long, default_value = "auto", value_parser = one_of(&[
        ("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu), ("reference", Backend::Reference),
    ]))]
    backend: Backend,
    /// The adapter, by its index or part of its name (see `devices`)
    #[arg(long, value_name = "NAME|INDEX")]
    device: Option<String>,
    /// The precision of the fields [default: f32 on a GPU, f64 on the CPU]
    #[arg(long, value_parser = one_of(&[("f32", Precision::F32), ("f64", Precision::F64)]))]
    precision: Option<Precision>,
    /// The CPU threads of each rank [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Where to write the results [default for `run`, `validate` and `shaders`: a folder in out]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: Option<PathBuf>,
    /// Replace earlier results in --out
    #[arg(long)]
    pub force: bool,
    #[arg(skip)]
    pub ranks: Ranks,
}

impl Setup {
    pub fn options(&self) -> Options {
        Options {
            backend: self.backend,
            device: self.device.clone(),
            precision: self.precision,
            threads: self.threads,
            ranks: self.ranks,
            ..Options::default()
        }
    }

    pub fn apply(&self, case: Case) -> Result<Case> {
        self.set.iter().try_fold(case, |case, assignment| case.set(assignment))
    }
}

fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let find = |word: String| {
        choices.iter().find(|choice| choice.0 == word).map(|choice| choice.1).ok_or("not a choice")
    };
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(find)
}

fn tolerance(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value >= 0.0 && value.is_finite())
        .ok_or("give a number that is zero or more")
}
