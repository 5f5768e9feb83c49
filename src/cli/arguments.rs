//! The command line.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, value_parser};

use crate::{Backend, Case, Options, Precision, Result};

/// Compressible, shallow-water and incompressible flow on unstructured meshes, on any GPU or on the CPU.
#[derive(Parser)]
#[command(version, after_help = "Start with: dualflux run cylinder-euler")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print the report as one JSON document
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case, and write its results
    Run {
        /// A TOML file, or the name of a built-in case
        case: PathBuf,
        #[command(flatten)]
        setup: Setup,
    },
    /// Validate a case and its mesh, and estimate the memory; take no step
    Check {
        /// A TOML file, or the name of a built-in case
        case: PathBuf,
        #[command(flatten)]
        setup: Setup,
    },
    /// Run the GPU (or --backend) beside the CPU reference, and print each field's difference
    Compare {
        /// A TOML file, or the name of a built-in case
        case: PathBuf,
        /// The steps to take [default: the case's time.steps, or 20]
        #[arg(long, value_parser = value_parser!(u64).range(1..))]
        steps: Option<u64>,
        /// The largest relative difference that passes [default: 1e-4 in f32, 1e-11 in f64; see the manual for cases with CG]
        #[arg(long, value_parser = tolerance)]
        tolerance: Option<f64>,
        #[command(flatten)]
        setup: Setup,
    },
    /// Run a case on finer and finer meshes, and print its errors and their orders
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
    Bench {
        /// A TOML file, or the name of a built-in case [default: quadrants on 512 x 512 cells]
        case: Option<PathBuf>,
        /// The steps to time [default: the case's time.steps, or 50]
        #[arg(long, value_parser = value_parser!(u64).range(1..))]
        steps: Option<u64>,
        #[command(flatten)]
        setup: Setup,
    },
    /// Describe a mesh: cells, boundaries, quality
    Mesh {
        /// A Gmsh, SU2 or VTK file
        file: PathBuf,
    },
    /// List the built-in cases, or print one to start from
    Cases {
        /// The case to print
        name: Option<String>,
    },
    /// List the GPU adapters and what they support
    Devices,
}

/// The options of every command that takes a case.
#[derive(Args)]
pub struct Setup {
    /// Override a key of the case, such as time.end=0.1 or 'mesh.box.cells=[64,64]' (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// `auto` takes a hardware GPU if there is one, else the CPU; `reference` is scalar f64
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
    /// The CPU threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Where to write the results [default for `run` and `validate`: a folder in out]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace earlier results in --out
    #[arg(long)]
    pub force: bool,
}

impl Setup {
    pub fn options(&self) -> Options {
        Options {
            backend: self.backend,
            device: self.device.clone(),
            precision: self.precision,
            threads: self.threads,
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
