//! A whole case, checked against its mesh.

use std::cell::{Cell, RefCell};

use glam::DVec3;
use rayon::prelude::*;
use toml::Value;

use super::boundary::{Condition, Kind, Medium};
use super::exact::Exact;
use super::fluid::{Fluid, SolverSettings};
use super::initial::{self, Earlier};
use super::model::{Model, State};
use super::monitors::Monitors;
use super::output::Output;
use super::reference::Reference;
use super::scalars::TransportedScalar;
use super::scheme::{Scheme, Stabilization, Stepping};
use super::section::{Document, Formula, Section};
use super::source::Source;
use super::terrain::{self, Terrain};
use super::time::Schedule;
use super::turbulence::Turbulence;
use super::{Case, boundary, memory, mesh, scalars, table, variables};
use crate::error::{Error, Result, suggest};
use crate::expr::{Definitions, Expr, SPACE_TIME, Table, is_reserved};
use crate::mesh::budget::Budget;
use crate::mesh::{Mesh, RawMesh, Sample};
use crate::ranks::Ranks;

pub struct Problem {
    pub name: String,
    pub mesh: Mesh,
    /// How often the mesh as given has been halved.
    pub refinements: u32,
    pub budget: Budget,
    pub model: Model,
    pub fluid: Fluid,
    pub turbulence: Option<Turbulence>,
    pub terrain: Option<Terrain>,
    /// The body force per unit mass; empty if there is none.
    pub acceleration: Vec<Formula>,
    pub initial: State,
    /// What takes the place of its values.
    pub earlier: Option<Earlier>,
    pub scalars: Vec<TransportedScalar>,
    /// One for each boundary of the mesh, and perhaps one for the faces where a piece was cut out.
    pub conditions: Vec<Condition>,
    pub scheme: Scheme,
    pub solver: SolverSettings,
    pub schedule: Schedule,
    pub output: Output,
    pub monitors: Monitors,
    pub exact: Option<Exact>,
    /// The case as TOML, with every default filled in.
    pub as_run: String,
    /// What reading has changed. `warnings.rs` finds what else will surprise.
    pub(super) warnings: Vec<String>,
    source: Source,
}

impl Problem {
    #[cfg(test)]
    pub fn new(case: &Case) -> Result<Self> {
        Self::shared(case, Ranks::ALONE)
    }

    /// Its mesh is this rank's piece.
    pub fn shared(case: &Case, ranks: Ranks) -> Result<Self> {
        Self::on_mesh(case, ranks, None)
    }

    /// A `given` mesh takes the place of the one that the case would name.
    pub fn on_mesh(case: &Case, ranks: Ranks, given: Option<RawMesh>) -> Result<Self> {
        let source = &case.source;
        ranks.check_alike("case", &source.table.to_string())?;
        let mut document = Document {
            source,
            definitions: Definitions::new(),
            tables: Vec::new(),
            variables: Vec::new(),
            expanded: Cell::new(0),
            complete: RefCell::new(source.table.clone()),
        };
        document.definitions = definitions(&Section::root(&document).section("define")?)?;
        document.tables = table::read_all(&Section::root(&document).section("table")?)?;
        let root = Section::root(&document);
        root.refuse_unknown()?;
        // A slip in a definition comes first, although the names that it may use depend on the rest.
        let model = root.section("model").and_then(|mut section| Model::read(&mut section));
        let assumed = model.clone().unwrap_or(Model::Euler { gamma: 1.4 });
        let names = scalars::names(&root, assumed)?;
        document.variables = variables::names(assumed, &names);
        let root = Section::root(&document);
        let define = root.section("define")?;
        define.keys().try_for_each(|name| define.coefficient(name).map(drop))?;

        if let Some(name) = source.unused_override() {
            let others: Vec<&str> = define.keys().filter(|other| *other != name).collect();
            let cure = if others.is_empty() {
                "use it, or leave it out".to_owned()
            } else {
                suggest(name, &others)
            };
            return Err(define.error(name, format!("the case does not use `{name}`")).cure(cure));
        }

        let mut model_section = root.section("model")?;
        let model = model?;
        let fluid = Fluid::read(&mut model_section, model)?;
        let time = root.section("time")?;
        let is_local = time.optional("local", |key| time.flag(key))?.unwrap_or(false);
        let scheme = Scheme::read(root.section("scheme")?, model, &fluid, is_local)?;
        let scalars = root
            .sections("scalar")?
            .iter()
            .map(TransportedScalar::read)
            .collect::<Result<Vec<_>>>()?;
        check_expressions(&root)?;
        let mesh_section = root.section("mesh")?;
        let is_plain_box = mesh_section.has("box") && !mesh_section.has("map");
        let budget = memory::budget(model, &fluid, &scalars, &scheme, is_plain_box, ranks);
        let budget = Budget { allows_relief: model_section.has("bed"), ..budget };
        let (mesh, refinements) =
            mesh::build(&root, given, budget, scheme.reach(model, !is_plain_box))?;
        let (dimension, scheme) = (mesh.dimension(), scheme.on(&mesh));
        let acceleration = model_section
            .optional("acceleration", |key| model_section.formulas(key, dimension, SPACE_TIME))?;
        let mut warnings = Vec::new();
        let terrain = Terrain::read(&root, &mesh)?;
        let scheme = if terrain.is_some() {
            scheme.on_terrain(&root, (model, &fluid), &mut warnings)?
        } else {
            scheme
        };
        let (initial, earlier) = initial::read(
            root.section("initial")?,
            (model, terrain.is_some()),
            (dimension, budget),
            &names,
            &mut warnings,
        )?;
        let schedule = Schedule::read(time, &mesh, &scheme, &mut warnings)?;

        let mut problem = Self {
            name: case.name.clone(),
            refinements,
            budget,
            model,
            scalars,
            turbulence: None,
            scheme,
            solver: SolverSettings::read(&root.section("solver")?)?,
            monitors: Monitors::read(&root, &mesh)?,
            acceleration: acceleration.unwrap_or_default(),
            earlier,
            conditions: boundary::read_all(
                &root.section("boundary")?,
                &mesh,
                Medium {
                    model,
                    fluid: &fluid,
                    terrain: terrain.as_ref(),
                    initial: &initial,
                    scalars: &names,
                },
            )?,
            initial,
            output: Output::read(
                root.section("output")?,
                &schedule,
                (model, terrain.is_some(), fluid.closure.is_some()),
                &mesh,
                &names,
            )?,
            terrain,
            schedule,
            exact: root.optional("exact", |key| {
                Exact::read(&root.section(key)?, model, dimension, &names)
            })?,
            fluid,
            as_run: document.complete.borrow().to_string(),
            mesh,
            source: source.clone(),
            warnings,
        };
        problem.add_turbulence(&model_section)?;
        problem.let_inviscid_walls_slip();
        problem.hold_pressure_at_outflows();
        problem.complete_references()?;
        if is_local {
            problem.check_steady_state()?;
        }
        problem.measure_coefficients().map(|()| problem)
    }

    /// Without viscosity, only the scheme's own error would tell the fluid of a wall's velocity.
    fn let_inviscid_walls_slip(&mut self) {
        if self.fluid.is_viscous()
            || matches!(self.scheme.stabilization, Stabilization::Constant(nu) if nu > 0.0)
        {
            return;
        }
        let mut names = Vec::new();
        for (condition, boundary) in self.conditions.iter_mut().zip(&self.mesh.boundaries) {
            if condition.kind == Kind::Wall {
                *condition = Condition {
                    scalars: std::mem::take(&mut condition.scalars),
                    ..Condition::bare(Kind::Slip)
                };
                names.push(format!("`{}`", boundary.name));
            }
        }
        // On terrain the friction is the bed's, and a wall is expected to slip.
        self.warnings.extend((!names.is_empty() && self.terrain.is_none()).then(|| {
            format!(
                "the fluid has no viscosity, so it slips along the walls {}, whatever their velocity, temperature and heat flux; give `model.viscosity`, or `type = \"slip\"`",
                names.join(", ")
            )
        }));
    }

    /// An outflow without a pressure lets sound leave by an explicit term, which a long step would make unstable.
    fn hold_pressure_at_outflows(&mut self) {
        if !self.scheme.implicit_acoustics {
            return;
        }
        let pressure = self.typical(&Formula {
            expr: Expr::variable(variables::PRESSURE),
            ..self.initial.density.clone()
        });
        for condition in self.conditions.iter_mut().filter(|each| each.kind == Kind::Outflow) {
            (condition.kind, condition.pressure) = (Kind::BackPressure, Some(pressure.clone()));
        }
    }

    /// A surface takes the reference of its boundary's force, and the pressure of the free stream, unless it has its own.
    fn complete_references(&mut self) -> Result<()> {
        let level = self.free_stream_pressure();
        for (index, surface) in self.monitors.surfaces.iter_mut().enumerate() {
            let of_force = self
                .monitors
                .forces
                .iter()
                .filter(|force| force.boundary == surface.boundary)
                .find_map(|force| force.reference);
            let Some(reference) = surface.reference.or(of_force) else { continue };
            let pressure = reference.pressure.or(level);
            if pressure.is_none() && surface.reference.is_some() {
                return Err(Error::input(format!(
                    "the cp of surface `{}` needs the pressure of the free stream",
                    surface.name
                ))
                .at(self.source.place(&["surface", &index.to_string(), "reference"]))
                .cure("add `pressure` to its reference"));
            }
            surface.reference = pressure.map(|_| Reference { pressure, ..reference });
        }
        Ok(())
    }

    /// That of the far fields, or else of the outflows or the inflows, if they all have the same.
    fn free_stream_pressure(&self) -> Option<f64> {
        let of = |condition: &Condition| match (&condition.pressure, &condition.density) {
            (Some(pressure), _) => pressure.expr.as_constant(),
            _ if self.model.is_incompressible() => Some(0.0),
            (None, density) => {
                Some(self.model.pressure(density.as_ref()?.expr.as_constant()?, 0.0))
            }
        };
        let kinds: &[_] = match self.model.is_incompressible() {
            true => &[Kind::BackPressure, Kind::Pressure, Kind::Outflow, Kind::Wall, Kind::Slip],
            false => &[Kind::Farfield, Kind::BackPressure, Kind::Inflow],
        };
        let of_kind = |kind| {
            self.conditions.iter().filter(move |each| each.kind == kind && !each.is_reservoir)
        };
        let mut levels = kinds
            .iter()
            .map(|&kind| of_kind(kind))
            .find(|some| some.clone().next().is_some())?
            .map(of);
        let first = levels.next()??;
        levels.all(|level| level == Some(first)).then_some(first)
    }

    /// Where formulas are evaluated for a cell: at its centroid, and on terrain with the bed's height as z.
    pub fn site(&self, cell: usize) -> DVec3 {
        self.on_bed(self.mesh.centroids[cell], cell)
    }

    pub fn on_bed(&self, point: DVec3, cell: usize) -> DVec3 {
        self.terrain.as_ref().map_or(point, |terrain| point.with_z(terrain.bed[cell]))
    }

    /// The same for the mean over a face.
    pub fn face_samples(&self, cell: usize, slot: usize) -> impl Iterator<Item = Sample> {
        let samples = self.mesh.face_samples(cell, slot);
        samples.map(move |sample| Sample { point: self.on_bed(sample.point, cell), ..sample })
    }

    /// The values of an expression that depends only on the place.
    pub fn in_cells(&self, expr: &Expr) -> Vec<f64> {
        (0..self.mesh.cell_count())
            .into_par_iter()
            .map(|cell| expr.eval(self.site(cell), 0.0))
            .collect()
    }

    /// The error, if a formula needs a grid's value where that has none.
    pub fn check_gap(&self, formula: &Formula, point: DVec3) -> Result<()> {
        terrain::gap(formula, &self.mesh, point)
            .map_or(Ok(()), |error| Err(error.at(self.source.place(&formula.key))))
    }

    pub fn rain(&self) -> Option<&Formula> {
        self.terrain.as_ref()?.rain.as_ref()
    }

    /// The evaluations of the limited fluxes in a step.
    pub fn stages(&self) -> u64 {
        match self.scheme.stepping {
            Stepping::Heun => 2,
            Stepping::Local if !self.corrects_pressure() => 4,
            _ => 1,
        }
    }

    /// Whether a solve gives the pressure, so that sound does not limit the step.
    pub fn corrects_pressure(&self) -> bool {
        self.model.is_incompressible() || self.scheme.implicit_acoustics
    }

    /// Whether its steps solve linear systems.
    pub fn has_solves(&self) -> bool {
        let diffuses = self.fluid.is_viscous()
            || self.scalars.iter().any(|scalar| scalar.diffusivity.is_some());
        self.corrects_pressure() || diffuses && self.scheme.implicit_diffusion
    }

    /// Whether the flow is free of shocks, or resolves them.
    pub fn is_smooth(&self) -> bool {
        self.model.is_incompressible() || self.fluid.is_viscous()
    }

    /// The history's totals that the equations conserve, and whether this case lets them: nothing
    /// crosses its boundary and, for the energy, no wall or force does work or gives heat.
    pub fn conserved_totals(&self) -> impl Iterator<Item = (&'static str, bool)> + use<> {
        let is_zero = |formula: &Formula| formula.expr.as_constant() == Some(0.0);
        let is_passive = |wall: &Condition| {
            wall.temperature.is_none()
                && wall.heat_flux.iter().all(is_zero)
                && wall.velocity.iter().all(is_zero)
        };
        let is_closed = !self.scheme.is_local()
            && self.rain().is_none()
            && self.conditions.iter().all(|condition| !condition.kind.is_open());
        let is_isolated = is_closed
            && self.acceleration.iter().all(is_zero)
            && self.conditions.iter().all(is_passive);
        [("mass", is_closed)]
            .into_iter()
            .chain(self.model.has_energy().then_some(("total_energy", is_isolated)))
    }

    /// Those of the boundary values, the body force, the coefficients and the rain.
    pub fn forcing_formulas(&self) -> impl Iterator<Item = &Formula> {
        self.conditions
            .iter()
            .flat_map(Condition::keys)
            .flatten()
            .chain(&self.acceleration)
            .chain(self.coefficient_formulas())
            .chain(self.rain())
    }

    /// Those that the kernels may read, each once.
    pub fn tables(&self) -> Vec<&Table> {
        let mut tables: Vec<&Table> = self
            .forcing_formulas()
            .flat_map(|formula| formula.expr.tables())
            .map(AsRef::as_ref)
            .collect();
        tables.sort_by_key(|table| &table.name);
        tables.dedup_by_key(|table| &table.name);
        tables
    }

    /// An error in the value of a key.
    pub fn error(&self, key: &[impl AsRef<str>], message: String) -> Error {
        Error::input(message).at(self.source.place(key))
    }
}

/// The fields are read once the mesh has given the dimension. A slip in one should not have to wait for that.
fn check_expressions(root: &Section) -> Result<()> {
    let boundaries = root.section("boundary")?;
    let fields = ["initial", "exact", "model"].map(|name| root.section(name));
    let expanded = root.document.expanded.get();
    for section in fields.into_iter().chain(boundaries.keys().map(|name| boundaries.section(name)))
    {
        let section = section?;
        for key in ["density", "velocity", "pressure", "temperature", "acceleration", "where"] {
            section.optional(key, |key| {
                section.formulas(key, section.array(key)?.len(), SPACE_TIME)
            })?;
        }
    }
    root.document.expanded.set(expanded);
    Ok(())
}

fn definitions(define: &Section) -> Result<Definitions> {
    let text = |name: &str| {
        if is_reserved(name) {
            return Err(define.error(name, format!("`{name}` cannot be defined")).cure(
                "use letters, digits and `_`, and not x, y, z, t, pi or the name of a function",
            ));
        }
        match define.get(name) {
            Some(Value::String(text)) => Ok(text.clone()),
            Some(number @ (Value::Integer(_) | Value::Float(_))) => Ok(number.to_string()),
            _ => Err(define.wrong_type(name, "a number, or an expression in quotes")),
        }
    };
    define.keys().map(|name| Ok((name.to_owned(), text(name)?))).collect()
}
