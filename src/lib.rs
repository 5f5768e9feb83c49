//! A staggered finite-volume solver for compressible, shallow-water and incompressible flow on
//! unstructured meshes, on any GPU or on the CPU.
//!
//! A [`Case`] describes the flow, and [`Options`] say where to compute it. [`run`] does what
//! `dualflux run` does, files included. A [`Simulation`] keeps everything in memory:
//!
//! ```
//! use dualflux::{Backend, Case, Options, Simulation};
//!
//! let case = Case::load("sod")?.set("mesh.box.cells=[200]")?;
//! let mut simulation = Simulation::new(&case, &Options::default().backend(Backend::Cpu))?;
//! simulation.advance_to(0.1)?;
//!
//! assert_eq!(simulation.fields()?.density.len(), 200);
//! assert!(simulation.errors()?["density"].l1 < 0.01);
//! # Ok::<(), dualflux::Error>(())
//! ```

#![warn(missing_docs)]

mod case;
mod cli;
mod cpu;
mod discrete;
mod error;
mod expr;
mod gpu;
mod mesh;
mod output;
#[cfg(feature = "python")]
mod python;
mod ranks;
mod solver;
mod study;
#[cfg(test)]
mod testing;
mod text;

pub use case::Case;
#[doc(hidden)]
pub use cli::main as cli_main;
pub use error::{Error, ErrorKind, Result};
pub use output::fields::Fields;
pub use output::history::Totals;
pub use output::statistics::Statistics;
pub use solver::cg::Iterations;
pub use solver::mass_flows::MassFlow;
pub use solver::recovery::Recovery;
pub use study::device_check::DeviceCheck;
pub use study::norms::Norms;
pub use study::options::{Backend, Options, Precision};
pub use study::run::{Existing, run};
pub use study::simulation::Simulation;
pub use study::summary::{Drift, MassBalance, Summary};
