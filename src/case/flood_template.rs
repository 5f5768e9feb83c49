//! The commented case that `dualflux init` writes for terrain: a grid of heights, or a mesh that has them.

use std::path::Path;

use super::keys::quoted;
use super::table::grid;
use crate::error::Result;
use crate::expr::Interval;
use crate::mesh::Mesh;

/// A first run should take a minute or so.
const MOST_CELLS: f64 = 150_000.0;
/// How fast the runoff is taken to cross the land, in m/s.
const RUNOFF_SPEED: f64 = 0.3;

pub fn of_grid(file: &Path) -> Result<String> {
    let raster = grid::read(file, false)?;
    let ([min, max], name) = (raster.extent(), quoted(&file.to_string_lossy()));
    let factor = (raster.values.len() as f64 / MOST_CELLS).sqrt().ceil();
    let cells = [raster.columns, raster.rows()].map(|count| (count as f64 / factor).ceil());
    let mut ground = format!(
        "[table.terrain]    # becomes terrain(x, y)\nfile = {name}    # relative to this file\n"
    );
    let mut remove = "";
    if raster.values.iter().any(|value| value.is_nan()) {
        ground += &format!(
            "no_data = \"nearest\"\n\n[table.survey]    # the same grid, to find its gaps\nfile = {name}\nno_data = -1e30\n"
        );
        remove = "remove = \"survey(x, y) == -1e30\"    # their edge is the boundary `obstacle`\n";
    }
    ground += &format!(
        "\n[mesh]    # the grid has {} by {} pixels\nbox = {{ min = {min}, max = {max}, cells = [{}, {}] }}\n{remove}",
        raster.columns,
        raster.rows(),
        cells[0],
        cells[1]
    );
    let heights = Interval::around(raster.values.iter().copied().filter(|value| !value.is_nan()));
    Ok(write(&ground, "terrain(x, y)", heights, (max - min).max_element(), "xmin"))
}

pub fn of_mesh(file: &Path, mesh: &Mesh) -> String {
    let ([min, max], names) = (mesh.extent(), mesh.boundary_names());
    let ground = format!(
        "[mesh]    # {} cells; its boundaries are: {}\nfile = {}    # relative to this file\n",
        mesh.cell_count(),
        names.join(", ").escape_debug(),
        quoted(&file.to_string_lossy())
    );
    write(
        &ground,
        "z",
        Interval::around(mesh.heights.iter().copied()),
        (max - min).max_element(),
        "NAME",
    )
}

fn write(ground: &str, bed: &str, heights: Interval, size: f64, side: &str) -> String {
    let storm: f64 = format!("{:.0e}", 0.5 * size / RUNOFF_SPEED).parse().unwrap_or(1.0);
    let [low, high] = [heights.low, heights.high].map(|height| height as f32);
    let initial = match low < 0.0 {
        true => {
            "level = 0    # what lies below zero is taken for the sea; without this, all starts dry"
        }
        false => "# level = 0    # fills a lake or the sea; without it, all starts dry",
    };
    format!(
        "# A first flood: a storm on this terrain. The storm and the friction are guesses: make them yours.\n\
         # The units are SI. `dualflux check` finds mistakes, and `dualflux schema` lists every key.\n\n\
         [define]\nstorm = {storm}    # its length in seconds\nintensity = 50    # mm in an hour\n\n\
         {ground}\n\
         [model]\nequations = \"shallow-water\"\nbed = \"{bed}\"    # from {low} to {high}\n\
         manning = 0.035    # grass; a road has 0.02, and a wood 0.1\nrain = \"intensity / 3.6e6 * (t < storm)\"\n\n\
         [initial]\n{initial}\n\n\
         [boundary.default]\ntype = \"outflow\"\n\n\
         # A river enters by a boundary, or by the part of one that `where` selects:\n\
         # [boundary.{side}]\n# type = \"inflow\"\n# discharge = 20    # m³/s\n\n\
         [time]\nend = \"2 * storm\"\n"
    )
}
