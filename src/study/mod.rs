//! The things to do with a case: run it, check it, refine it, compare the back ends, time it.

mod advice;
pub mod bench;
pub mod check;
pub mod compare;
pub mod converge;
pub mod device_check;
#[cfg(test)]
mod device_tests;
mod differences;
mod drawing;
mod ending;
mod engine;
mod live_report;
pub mod lockstep;
pub mod logbook;
mod machine;
pub mod norms;
pub mod options;
mod pace;
#[cfg(test)]
mod plain;
mod recorder;
mod report;
mod restart;
#[cfg(test)]
mod restart_tests;
mod riemann;
pub mod run;
pub mod shaders;
pub mod simulation;
pub mod summary;
#[cfg(test)]
mod tests;
pub mod validate;
