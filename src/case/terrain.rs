//! Shallow water on terrain: the bed, its friction and the rain.

use glam::DVec3;
use rayon::prelude::*;

use super::section::{Formula, Section};
use crate::error::{Error, Result};
use crate::expr::layer::{Layer, Projection};
use crate::expr::{Expr, SPACE, SPACE_TIME};
use crate::mesh::{Mesh, describe_coordinates};

/// The variable that holds the height of the bed.
pub const HEIGHT: usize = 2;

pub struct Terrain {
    /// Its height at each cell's centroid.
    pub bed: Vec<f64>,
    pub manning: Option<Formula>,
    pub rain: Option<Formula>,
    /// That of the bed's grid.
    pub projection: Projection,
}

fn is_shallow_water(model: &Section) -> bool {
    model.choice("equations", &[("shallow-water", ())]).is_ok()
}

impl Terrain {
    /// None for other equations, and for a flat bed that is wet and has nothing else of terrain.
    pub(super) fn read(root: &Section, mesh: &Mesh) -> Result<Option<Self>> {
        let model = root.section("model")?;
        if !is_shallow_water(&model) || !is_wanted(root, mesh)? {
            return Ok(None);
        }
        refuse_the_rest(root, mesh)?;
        let formula = model.optional("bed", |key| model.formula(key, SPACE))?;
        let formula = formula.unwrap_or_else(|| model.zero("bed"));
        if formula.expr.variables().any(|variable| variable == HEIGHT) && mesh.heights.is_empty() {
            return Err(model
                .error("bed", "the bed is made from z, but all the mesh's nodes have z = 0")
                .cure(
                    "give a mesh file whose nodes lie on the ground, or write the bed in x and y",
                ));
        }
        let point = |cell: usize| {
            mesh.centroids[cell].with_z(mesh.heights.get(cell).copied().unwrap_or(0.0))
        };
        let cells = (0..mesh.cell_count()).into_par_iter();
        let bed: Vec<f64> = cells.clone().map(|cell| formula.expr.eval(point(cell), 0.0)).collect();
        let is_unsound =
            |&cell: &usize| !bed[cell].is_finite() || formula.expr.gap(point(cell)).is_some();
        if let Some(cell) = cells.find_first(is_unsound) {
            let error = gap(&formula, mesh, point(cell)).unwrap_or_else(|| {
                Error::input(format!(
                    "`model.bed` is {} at {}",
                    bed[cell],
                    mesh.describe_point(point(cell))
                ))
                .cure("make it finite everywhere")
            });
            return Err(error.at(model.place("bed")));
        }
        let acts = |formula: &Formula| formula.expr.as_constant() != Some(0.0);
        let tile = formula.expr.layers().find_map(|layer| layer.tiles().first());
        Ok(Some(Self {
            bed,
            manning: model.optional("manning", |key| model.formula(key, SPACE))?.filter(acts),
            rain: model.optional("rain", |key| model.coefficient(key))?.filter(acts),
            projection: tile.map(|tile| tile.projection.clone()).unwrap_or_default(),
        }))
    }
}

fn is_wanted(root: &Section, mesh: &Mesh) -> Result<bool> {
    let [model, initial, boundaries] =
        [root.section("model")?, root.section("initial")?, root.section("boundary")?];
    let has_terrains_keys = |name| {
        boundaries.section(name).is_ok_and(|table| {
            table.has("level")
                || table.has("discharge")
                || table.choice("type", &[("level", ()), ("discharge", ())]).is_ok()
        })
    };
    let has_dry_land = || {
        initial.formula("density", SPACE_TIME).is_ok_and(|depth| {
            mesh.ranks()
                .any(mesh.centroids.par_iter().any(|&point| depth.expr.eval(point, 0.0) == 0.0))
        })
    };
    Ok(["bed", "manning", "rain"].iter().any(|key| model.has(key))
        || initial.has("level")
        || boundaries.keys().any(has_terrains_keys)
        || has_dry_land())
}

/// What the kernels of terrain do not have.
fn refuse_the_rest(root: &Section, mesh: &Mesh) -> Result<()> {
    let [model, time] = [root.section("model")?, root.section("time")?];
    let is_on = |section: &Section, key| section.flag(key).unwrap_or(false);
    let is_viscous =
        model.has("viscosity") && model.coefficient("viscosity")?.expr.as_constant() != Some(0.0);
    let extras = [
        (
            &model,
            "equations",
            mesh.dimension() > 2,
            "a third dimension",
            "give a mesh of lines, triangles or quadrilaterals",
        ),
        (
            &model,
            "viscosity",
            is_viscous,
            "a viscosity",
            "take it out; `manning` gives the friction on the bed",
        ),
        (
            &model,
            "acceleration",
            model.has("acceleration"),
            "a body force",
            "take it out; for a slope, tilt the `bed`",
        ),
        (&model, "axisymmetric", is_on(&model, "axisymmetric"), "an axis", "take it out"),
        (
            &time,
            "local",
            is_on(&time, "local"),
            "local steps",
            "take it out; `time.steady` stops a run that has settled",
        ),
        (root, "scalar", root.has("scalar"), "scalars", "take the [[scalar]] out"),
        (
            root,
            "force",
            root.has("force"),
            "forces",
            "take the [[force]] out; a [[line]] gives the depths along a wall",
        ),
        (
            root,
            "surface",
            root.has("surface"),
            "surface tables",
            "take the [[surface]] out; a [[line]] gives the depths along a wall",
        ),
    ];
    match extras.into_iter().find(|extra| extra.2) {
        None => Ok(()),
        Some((section, key, _, extra, cure)) => Err(section
            .error(key, format!("shallow water with a bed or dry land cannot have {extra}"))
            .cure(cure)),
    }
}

/// The depth under the key `level`.
pub(super) fn depth_under_level(section: &Section) -> Result<Formula> {
    if section.has("density") {
        return Err(section
            .error("level", "`level` and `density` both give the depth")
            .cure("keep one of them"));
    }
    let Formula { expr, key } = section.formula("level", SPACE_TIME)?;
    // `max` would hide a NaN.
    let text = "if(level < bed, 0, level - bed)";
    Ok(Formula {
        expr: Expr::compose(text, &[("level", &expr), ("bed", &Expr::variable(HEIGHT))]),
        key,
    })
}

/// The error, if a formula needs a grid's value where that has none.
pub(super) fn gap(formula: &Formula, mesh: &Mesh, point: DVec3) -> Option<Error> {
    let (layer @ Layer { name, .. }, at) = formula.expr.gap(point)?;
    let (key, place) = (formula.key.join("."), describe_coordinates(&at.to_array()));
    if let Some(tile) = layer.tiles().iter().find(|tile| tile.covers(at)) {
        return Some(
            Error::input(format!("`{key}` needs the grid {} at {place}, where it has no data", tile.file)).cure(format!(
                "in [table.{name}], set `no_data = \"nearest\"` or give a number to stand in; or keep the mesh off the gap"
            )),
        );
    }
    let grid = layer.extent().map(|corner| describe_coordinates(&corner.to_array())).join(" to ");
    let own = mesh.extent().map(|corner| mesh.describe_point(corner)).join(" to ");
    Some(
        Error::input(format!("`{key}` needs the grid `{name}` at {place}, which is outside it: the grid spans {grid}, and the mesh {own}"))
            .cure("keep the mesh within the grid, and give both in the same coordinates and units"),
    )
}
