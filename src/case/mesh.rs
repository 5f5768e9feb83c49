//! `[mesh]`: reads or generates the mesh.

use toml::Value;

use super::section::{ANY, COUNT, POSITIVE, Range, Section};
use super::source::MESH_SOURCES;
use crate::error::Result;
use crate::expr::SPACE;
use crate::mesh::box_grid::{BoxGrid, SIDES};
use crate::mesh::cylinder_channel::CylinderChannel;
use crate::mesh::{Mesh, RawMesh, gmsh};

/// How often `refine` halves the cells.
pub fn refinements(section: &Section) -> Result<u32> {
    const TIMES: Range =
        Range(|n| (0.0..=20.0).contains(&n) && n.fract() == 0.0, "a whole number from 0 to 20");
    Ok(section.optional("refine", |key| section.number(key, TIMES))?.unwrap_or(0.0) as u32)
}

pub fn build(mut section: Section) -> Result<Mesh> {
    section
        .allow(&[&MESH_SOURCES[..], &["scale", "refine", "periodic", "map", "remove"]].concat())?;
    let given: Vec<&str> = MESH_SOURCES.into_iter().filter(|key| section.has(key)).collect();
    let [source] = given[..] else {
        return Err(section
            .error(given.last().unwrap_or(&"file"), format!("[mesh] names {} meshes", given.len()))
            .cure("give exactly one of `file`, `box` and `cylinder_channel`"));
    };
    if let Some(key) = ["map", "remove"].into_iter().find(|key| source != "box" && section.has(key))
    {
        return Err(section
            .error(key, format!("`{key}` applies only to a box"))
            .cure("take it out"));
    }
    let periodic = periodic_pairs(&section)?;
    let scale = section.optional("scale", |key| section.number(key, POSITIVE))?;
    // A generator makes more cells itself, so that its curves stay exact.
    let refinements = refinements(&section)?;
    let raw = match source {
        "file" => file(&mut section, refinements),
        "box" => box_grid(&section, refinements),
        _ => cylinder_channel(section.section(source)?, refinements),
    };
    raw.and_then(|mut raw| {
        raw.nodes.iter_mut().for_each(|node| *node *= scale.unwrap_or(1.0));
        Mesh::new(raw, &periodic)
    })
    .map_err(|error| error.at(section.place(source)))
}

fn file(section: &mut Section, refinements: u32) -> Result<RawMesh> {
    let path = section.document.source.folder.join(section.text("file")?);
    // The case as run is saved in another folder, and must still find its mesh.
    if let Ok(absolute) = std::path::absolute(&path) {
        section.replace("file", absolute.to_string_lossy().as_ref().into());
    }
    let mut mesh = gmsh::read(&path)?;
    mesh.refine(refinements).map(|()| mesh)
}

fn box_grid(mesh: &Section, refinements: u32) -> Result<RawMesh> {
    let mut section = mesh.section("box")?;
    section.allow(&["min", "max", "cells"])?;
    let dimension = section.array("cells")?.len().clamp(1, 3);
    let cells = section.numbers("cells", dimension, COUNT)?;
    section.default("min", vec![0; dimension]);
    section.default("max", vec![1; dimension]);
    let [min, max] = extent(&section, dimension)?;
    let map = mesh.optional("map", |key| mesh.formulas(key, dimension, SPACE))?;
    let remove = mesh.optional("remove", |key| mesh.formula(key, SPACE))?;
    BoxGrid {
        min,
        max,
        cells: cells.iter().map(|&count| (count as usize) << refinements).collect(),
        map: map.into_iter().flatten().map(|formula| formula.expr).collect(),
        remove: remove.map(|formula| formula.expr),
    }
    .generate()
}

fn cylinder_channel(mut section: Section, refinements: u32) -> Result<RawMesh> {
    const AROUND: Range =
        Range(|n| (8.0..=1e5).contains(&n) && n % 4.0 == 0.0, "a multiple of 4, from 8 to 100000");
    const LAYER: Range = Range(|ratio| (0.001..=2.0).contains(&ratio), "between 0.001 and 2");
    section.allow(&[
        "min",
        "max",
        "center",
        "radius",
        "cells_around",
        "first_layer",
        "coarsening",
        "depth",
        "layers",
    ])?;
    // The channel of Schäfer and Turek (1996).
    section.default("min", vec![0, 0]);
    section.default("max", vec![2.2, 0.41]);
    section.default("center", vec![0.2, 0.2]);
    section.default("radius", 0.05);
    section.default("cells_around", 96);
    section.default("first_layer", 1);
    section.default("coarsening", 2);
    let pair = |values: Vec<f64>| [values[0], values[1]];
    let [min, max] = extent(&section, 2)?.map(pair);
    let is_duct = section.has("depth") || section.has("layers");
    CylinderChannel {
        extrusion: if is_duct {
            Some((
                section.number("depth", POSITIVE)?,
                (section.number("layers", COUNT)? as usize) << refinements,
            ))
        } else {
            None
        },
        min,
        max,
        center: pair(section.numbers("center", 2, ANY)?),
        radius: section.number("radius", POSITIVE)?,
        cells_around: (section.number("cells_around", AROUND)? as usize) << refinements,
        first_layer: section.number("first_layer", LAYER)?,
        coarsening: section.number("coarsening", Range(|ratio| ratio >= 1.0, "1 or more"))?,
    }
    .generate()
}

fn extent(section: &Section, dimension: usize) -> Result<[Vec<f64>; 2]> {
    let (min, max) =
        (section.numbers("min", dimension, ANY)?, section.numbers("max", dimension, ANY)?);
    if min.iter().zip(&max).any(|(low, high)| low >= high) {
        return Err(section
            .error("max", format!("the extent from {min:?} to {max:?} is empty"))
            .cure("make `max` greater than `min` along every axis"));
    }
    Ok([min, max])
}

fn periodic_pairs(section: &Section) -> Result<Vec<[String; 2]>> {
    let name = |value: &Value| match value {
        Value::Integer(tag) => Some(tag.to_string()),
        other => other.as_str().map(str::to_owned),
    };
    let pair = |entry: &Value| match entry {
        Value::Array(names) if names.len() == 2 => Some([name(&names[0])?, name(&names[1])?]),
        axis => {
            let axis = SPACE.iter().position(|name| Some(*name) == axis.as_str())?;
            Some([SIDES[2 * axis], SIDES[2 * axis + 1]].map(str::to_owned))
        }
    };
    let entries = section.optional("periodic", |key| section.array(key))?.unwrap_or_default();
    entries.iter().map(pair).collect::<Option<_>>().ok_or_else(|| {
        section.wrong_type(
            "periodic",
            r#"axes such as ["x", "y"], or pairs of boundaries such as [["left", "right"]]"#,
        )
    })
}
