//! `dualflux init`: which template a file gets.

use std::path::Path;

use super::console::Console;
use crate::case::guess::Guess;
use crate::case::table::grid::is_grid;
use crate::case::{flood_template, template};
use crate::error::{Error, Result};
use crate::expr::Interval;

const OF_TERRAIN: &str = "shallow-water";

pub fn first_case(file: &Path, equations: Option<&str>, console: &Console) -> Result<String> {
    if is_grid(file) {
        if equations.is_some_and(|name| name != OF_TERRAIN) {
            return Err(Error::input("a grid of heights is the bed of shallow water, and no mesh")
                .at(file.display())
                .cure("leave --equations out"));
        }
        return flood_template::of_grid(file);
    }
    let guess = Guess::new(file, equations == Some(OF_TERRAIN))?;
    guess.mesh.warnings.iter().for_each(|warning| console.warn(warning));
    let relief = Interval::around(guess.mesh.heights.iter().copied()).width();
    Ok(match equations {
        Some(OF_TERRAIN) if relief > 1e-6 * guess.mesh.span() => {
            flood_template::of_mesh(file, &guess.mesh)
        }
        _ => template::write(file, &guess, equations.unwrap_or("euler")),
    })
}
