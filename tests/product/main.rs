//! Tests of the library's API and of the program, in one binary to save linking.

mod acoustics;
mod axisymmetric;
mod backends;
mod bodies;
mod boundaries;
mod case_files;
mod commands;
mod derived_output;
mod earlier_results;
mod exact_solutions;
mod faults;
mod first_cases;
mod floods;
mod foreign_meshes;
mod gravity;
mod grids;
mod heat;
mod incompressible;
mod inlets;
mod layers;
mod local_steps;
mod mixed_grid;
mod mixed_meshes;
#[cfg(unix)]
mod output_faults;
mod pictures;
mod published;
#[cfg(feature = "mpi")]
mod ranks;
mod recovery;
mod reports;
mod restarts;
mod scalars;
mod studies;
mod support;
mod surprises;
mod terrain;
mod turbulence;
mod unsteady_data;
mod viscous;
mod viscous_limits;
