//! Tests of the library's API and of the program, in one binary to save linking.

mod backends;
mod boundaries;
mod case_files;
mod commands;
mod exact_solutions;
mod faults;
mod foreign_meshes;
mod incompressible;
mod mixed_grid;
mod mixed_meshes;
mod published;
mod recovery;
mod studies;
mod support;
mod viscous;
