//! `[mesh]`: reads or generates the mesh.

use toml::Value;

use super::section::{ANY, COUNT, POSITIVE, Range, Section};
use super::source::MESH_SOURCES;
use crate::error::Result;
use crate::expr::SPACE;
use crate::mesh::aerofoil::Aerofoil;
use crate::mesh::box_grid::BoxGrid;
use crate::mesh::budget::Budget;
use crate::mesh::cylinder_channel::CylinderChannel;
use crate::mesh::{Draft, Mesh, RawMesh, distribute, read};

/// An entry of `periodic`.
enum Period {
    Own,
    Axis(usize),
    Pair([String; 2]),
}

/// Returns this rank's piece of the mesh, and how often `refine` has halved its cells.
/// `depth` is the layers of other ranks' cells that a piece has.
pub fn build(
    root: &Section,
    given: Option<RawMesh>,
    budget: Budget,
    depth: usize,
) -> Result<(Mesh, u32)> {
    let model = root.section("model")?;
    let is_revolved = model.optional("axisymmetric", |key| model.flag(key))?.unwrap_or(false);
    let axis = is_revolved.then(|| model.place("axisymmetric"));
    let marks = Marks { boundaries: root.section("boundary")?, axis };
    let (mut mesh, refinements) =
        build_as_drawn(root.section("mesh")?, given, &marks, budget, depth)?;
    if let Some(place) = &marks.axis {
        mesh.revolve().map_err(|error| error.at(place))?;
    }
    Ok((mesh, refinements))
}

/// What other sections say of the boundary.
struct Marks<'a> {
    /// Its tables may select faces, and make walls of those inside.
    boundaries: Section<'a>,
    /// Where the case asks for one.
    axis: Option<String>,
}

fn build_as_drawn(
    mut section: Section,
    given: Option<RawMesh>,
    marks @ Marks { boundaries, .. }: &Marks,
    budget: Budget,
    depth: usize,
) -> Result<(Mesh, u32)> {
    const TIMES: Range =
        Range(|n| (0.0..=20.0).contains(&n) && n.fract() == 0.0, "a whole number from 0 to 20");
    if let Some(raw) = given {
        let mut draft = Draft::new(raw)?;
        return select_and_join(&mut draft, &section, marks, &[]).map(|()| (draft.finish(), 0));
    }
    section.refuse_unknown()?;
    let given: Vec<&str> = MESH_SOURCES.into_iter().filter(|key| section.has(key)).collect();
    let [source] = given[..] else {
        return Err(section
            .error(given.last().unwrap_or(&"file"), format!("[mesh] names {} meshes", given.len()))
            .cure("give exactly one of `file`, `box`, `cylinder_channel` and `aerofoil`"));
    };
    if let Some(key) = ["map", "remove"].into_iter().find(|key| source != "box" && section.has(key))
    {
        return Err(section
            .error(key, format!("`{key}` applies only to a box"))
            .cure("take it out"));
    }
    let periods = periods(&section)?;
    let scale = section.optional("scale", |key| section.number(key, POSITIVE))?.unwrap_or(1.0);
    // A generator makes more cells itself, so that its curves stay exact.
    let refinements =
        section.optional("refine", |key| section.number(key, TIMES))?.unwrap_or(0.0) as u32;
    let is_wall = |name: &&str| {
        let choices = [("wall", ()), ("slip", ())];
        *name != "default"
            && boundaries.section(name).is_ok_and(|table| table.choice("type", &choices).is_ok())
    };
    let thin_walls: Vec<_> = boundaries.keys().filter(is_wall).map(str::to_owned).collect();
    let connect = |mut raw: RawMesh| {
        raw.nodes.iter_mut().for_each(|node| *node *= scale);
        raw.heights.iter_mut().for_each(|height| *height *= scale);
        Draft::new(RawMesh { thin_walls: thin_walls.clone(), ..raw })
    };
    let place = section.place(source);
    let complete = |section: &Section, draft: Result<Draft>| {
        let mut draft = draft.map_err(|error| error.at(&place))?;
        select_and_join(&mut draft, section, marks, &periods).map(|()| draft)
    };

    let grid = section
        .optional("box", |_| box_grid(&section, refinements))
        .map_err(|error| error.at(&place))?;
    let wraps = periods.iter().any(|period| !matches!(period, Period::Own));
    // A rank could hold only one side of a pair that is not two whole sides of the box.
    let selects = boundaries
        .keys()
        .any(|name| boundaries.section(name).is_ok_and(|boundary| boundary.has("where")));
    let joins_parts =
        wraps && selects || periods.iter().any(|period| matches!(period, Period::Pair(_)));
    if let Some(grid) =
        grid.as_ref().filter(|grid| !budget.ranks.is_alone() && grid.is_divisible() && !joins_parts)
    {
        let part = complete(&section, grid.generate_share(budget, depth, wraps).and_then(connect))?;
        return Ok((part.finish_share(depth), refinements));
    }
    let mesh = distribute(budget.ranks, depth, || {
        let draft = match (source, grid) {
            (_, Some(grid)) => grid.generate(budget).and_then(connect),
            ("file", _) => file(&mut section, refinements, budget, connect),
            ("aerofoil", _) => {
                aerofoil(section.section(source)?, refinements, budget).and_then(connect)
            }
            _ => cylinder_channel(section.section(source)?, refinements, budget).and_then(connect),
        };
        complete(&section, draft).map(Draft::finish)
    })?;
    Ok((mesh, refinements))
}

fn select_and_join(
    draft: &mut Draft,
    section: &Section,
    Marks { boundaries, axis }: &Marks,
    periods: &[Period],
) -> Result<()> {
    if let Some(place) = axis {
        draft.find_axis().map_err(|error| error.at(place))?;
    }
    for name in boundaries.keys().filter(|name| *name != "default") {
        let boundary = boundaries.section(name)?;
        if let Some(condition) = boundary.optional("where", |key| boundary.formula(key, SPACE))? {
            draft
                .select(name, &condition.expr)
                .map_err(|error| error.at(boundary.place("where")))?;
        }
    }
    for period in periods {
        let joined = match period {
            Period::Own => draft.join_linked(),
            Period::Axis(axis) => draft.join_along(*axis),
            Period::Pair(names) => draft.join_named(names),
        };
        joined.map_err(|error| error.at(section.place("periodic")))?;
    }
    Ok(())
}

fn file(
    section: &mut Section,
    refinements: u32,
    budget: Budget,
    connect: impl Fn(RawMesh) -> Result<Draft>,
) -> Result<Draft> {
    let path = section.file("file")?;
    let mut mesh = read::read(&path, Budget { refinements, ..budget })?;
    mesh.refine(refinements, budget)?;
    connect(mesh).map_err(|error| error.at(path.display()))
}

fn box_grid(mesh: &Section, refinements: u32) -> Result<BoxGrid> {
    let mut section = mesh.section("box")?;
    section.refuse_unknown()?;
    let dimension = section.array("cells")?.len().clamp(1, 3);
    let cells = section.numbers("cells", dimension, COUNT)?;
    section.default("min", vec![0; dimension]);
    section.default("max", vec![1; dimension]);
    let [min, max] = section.extent(dimension)?.map(|corner| corner.as_ref()[..dimension].to_vec());
    let map = mesh.optional("map", |key| mesh.formulas(key, dimension, SPACE))?;
    let remove = mesh.optional("remove", |key| mesh.formula(key, SPACE))?;
    Ok(BoxGrid {
        min,
        max,
        cells: cells.iter().map(|&count| halved(count, refinements)).collect(),
        map: map.into_iter().flatten().map(|formula| formula.expr).collect(),
        remove: remove.map(|formula| formula.expr),
    })
}

fn cylinder_channel(mut section: Section, refinements: u32, budget: Budget) -> Result<RawMesh> {
    const AROUND: Range =
        Range(|n| (8.0..=1e5).contains(&n) && n % 4.0 == 0.0, "a multiple of 4, from 8 to 100000");
    const LAYER: Range = Range(|ratio| (0.001..=2.0).contains(&ratio), "between 0.001 and 2");
    section.refuse_unknown()?;
    // The channel of Schäfer and Turek (1996).
    section.default("min", vec![0, 0]);
    section.default("max", vec![2.2, 0.41]);
    section.default("center", vec![0.2, 0.2]);
    section.default("radius", 0.05);
    section.default("cells_around", 96);
    section.default("first_layer", 1);
    section.default("coarsening", 2);
    let pair = |values: Vec<f64>| [values[0], values[1]];
    let [min, max] = section.extent(2)?.map(|corner| [corner.x, corner.y]);
    let is_duct = section.has("depth") || section.has("layers");
    CylinderChannel {
        extrusion: if is_duct {
            Some((
                section.number("depth", POSITIVE)?,
                halved(section.number("layers", COUNT)?, refinements),
            ))
        } else {
            None
        },
        min,
        max,
        center: pair(section.numbers("center", 2, ANY)?),
        radius: section.number("radius", POSITIVE)?,
        cells_around: halved(section.number("cells_around", AROUND)?, refinements),
        first_layer: section.number("first_layer", LAYER)?,
        coarsening: section.number("coarsening", Range(|ratio| ratio >= 1.0, "1 or more"))?,
    }
    .generate(budget)
}

fn aerofoil(mut section: Section, refinements: u32, budget: Budget) -> Result<RawMesh> {
    const AROUND: Range =
        Range(|n| (16.0..=1e5).contains(&n) && n % 2.0 == 0.0, "an even number from 16 to 100000");
    const LAYER: Range = Range(|ratio| (1e-4..=1.0).contains(&ratio), "between 0.0001 and 1");
    const RADIUS: Range =
        Range(|radius| (2.0..=1e4).contains(&radius), "between 2 and 10000 chords");
    section.refuse_unknown()?;
    section.default("naca", "0012");
    section.default("cells_around", 128);
    section.default("radius", 50);
    section.default("first_layer", 1);
    let name = match section.get("naca") {
        Some(Value::Integer(number)) => format!("{number:04}"),
        _ => section.text("naca")?.trim().to_owned(),
    };
    let digits: Option<Vec<_>> =
        name.chars().map(|digit| digit.to_digit(10).map(f64::from)).collect();
    let (camber, place, thickness) = match digits.as_deref() {
        Some(&[camber, place, tens, units])
            if (camber == 0.0 || (2.0..=7.0).contains(&place))
                && (4.0..=30.0).contains(&(10.0 * tens + units)) =>
        {
            (camber, if camber > 0.0 { place } else { 5.0 }, 10.0 * tens + units)
        }
        _ => {
            return Err(section.error("naca", format!("there is no mesh for the section `{name:.20}`")).cure(
                "give four digits such as \"2412\": any camber lies at 2 to 7 tenths of the chord, and the thickness is 04 to 30",
            ));
        }
    };
    Aerofoil {
        camber: camber / 100.0,
        camber_place: place / 10.0,
        thickness: thickness / 100.0,
        cells_around: halved(section.number("cells_around", AROUND)?, refinements),
        radius: section.number("radius", RADIUS)?,
        first_layer: section.number("first_layer", LAYER)?,
    }
    .generate(budget)
}

/// The number of cells after halving them that many times; the cast saturates.
fn halved(cells: f64, times: u32) -> usize {
    (cells * f64::from(1 << times)) as usize
}

fn periods(section: &Section) -> Result<Vec<Period>> {
    let name = |value: &Value| match value {
        Value::Integer(tag) => Some(tag.to_string()),
        other => other.as_str().map(str::to_owned),
    };
    let period = |entry: &Value| match entry {
        Value::Array(names) if names.len() == 2 => {
            Some(Period::Pair([name(&names[0])?, name(&names[1])?]))
        }
        Value::String(axis) => {
            SPACE.iter().position(|name| name.eq_ignore_ascii_case(axis)).map(Period::Axis)
        }
        _ => None,
    };
    match section.get("periodic") {
        None => Ok(vec![Period::Own]),
        Some(Value::Boolean(false)) => Ok(Vec::new()),
        Some(_) => section.array("periodic")?.iter().map(period).collect::<Option<_>>().ok_or_else(|| {
            section.wrong_type(
                "periodic",
                r#"axes such as ["x", "y"], pairs of boundaries such as [["left", "right"]], or false"#,
            )
        }),
    }
}
