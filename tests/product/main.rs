//! Tests of the library's API and of the program, in one binary to save linking.

mod backends;
mod boundaries;
mod commands;
mod exact_solutions;
mod faults;
mod incompressible;
mod published;
mod recovery;
mod studies;
mod support;
mod viscous;
