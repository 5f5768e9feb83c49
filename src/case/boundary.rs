//! `[boundary.NAME]`: the condition on each boundary.

use super::model::{Model, State};
use super::scalars::{ScalarCondition, read_values};
use super::section::{Formula, Section};
use crate::error::{Error, Result, suggest};
use crate::expr::SPACE_TIME;
use crate::mesh::{Boundary, Mesh};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Slip,
    Wall,
    Inflow,
    Outflow,
    Farfield,
    /// An outflow with a pressure.
    BackPressure,
    /// A static pressure in incompressible flow, where an outflow's is a total one for fluid that enters.
    Pressure,
}

impl Kind {
    pub const ALL: [Self; 7] = [
        Self::Slip,
        Self::Wall,
        Self::Inflow,
        Self::Outflow,
        Self::Pressure,
        Self::Farfield,
        Self::BackPressure,
    ];

    /// In the shaders, and as the value of the key `type`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Slip => "slip",
            Self::Wall => "wall",
            Self::Inflow => "inflow",
            Self::Outflow => "outflow",
            Self::Pressure => "pressure",
            Self::Farfield => "farfield",
            Self::BackPressure => "back_pressure",
        }
    }

    fn is_type_in(self, model: Model) -> bool {
        match self {
            Self::Slip | Self::Wall | Self::Inflow | Self::Outflow | Self::Pressure => true,
            Self::Farfield => !model.is_incompressible(),
            Self::BackPressure => false,
        }
    }

    /// With or without a pressure.
    pub fn is_outflow(self) -> bool {
        match self {
            Self::Outflow | Self::BackPressure | Self::Pressure => true,
            Self::Slip | Self::Wall | Self::Inflow | Self::Farfield => false,
        }
    }

    /// Whether mass may cross it.
    pub fn is_open(self) -> bool {
        match self {
            Self::Slip | Self::Wall => false,
            Self::Inflow | Self::Outflow | Self::Farfield | Self::BackPressure | Self::Pressure => {
                true
            }
        }
    }
}

/// A condition, with those values that its kind takes.
#[derive(Clone, Debug)]
pub struct Condition {
    pub kind: Kind,
    pub density: Option<Formula>,
    pub pressure: Option<Formula>,
    pub velocity: Vec<Formula>,
    /// A wall with neither is adiabatic.
    pub temperature: Option<Formula>,
    pub heat_flux: Option<Formula>,
    pub scalars: Vec<ScalarCondition>,
}

impl Condition {
    pub(super) fn bare(kind: Kind) -> Self {
        Self {
            kind,
            density: None,
            pressure: None,
            velocity: Vec::new(),
            temperature: None,
            heat_flux: None,
            scalars: Vec::new(),
        }
    }

    pub fn scalar(&self, index: usize) -> &ScalarCondition {
        self.scalars.get(index).unwrap_or(&ScalarCondition { value: None, flux: None })
    }

    /// The formulas of each key.
    pub fn keys(&self) -> impl Iterator<Item = &[Formula]> {
        let scalars = self.scalars.iter().flat_map(|scalar| [&scalar.value, &scalar.flux]);
        let single = [&self.density, &self.pressure, &self.temperature, &self.heat_flux]
            .into_iter()
            .chain(scalars);
        single.map(Option::as_slice).chain([&self.velocity[..]])
    }
}

/// The boundary that `key` of the section names.
pub(super) fn find(section: &Section, key: &str, name: &str, mesh: &Mesh) -> Result<usize> {
    Boundary::find(&mesh.boundaries, name).ok_or_else(|| {
        if Boundary::find(&mesh.closed, name).is_some() {
            return section.error(key, format!("boundary `{name}` has no faces left")).cure(
                "they are periodic, or a `where` has taken them; `periodic = false` in [mesh] leaves a file's own pairs open",
            );
        }
        let choices = match &mesh.boundary_names()[..] {
            [] => "the mesh is periodic all round".to_owned(),
            names => suggest(name, names),
        };
        let error = section.error(key, format!("the mesh has no boundary `{name}`")).cure(choices);
mesh.warnings.iter().fold(error, Error::note)
    })
}

/// The condition of each boundary of the mesh.
pub(super) fn read_all(
    section: &Section,
    mesh: &Mesh,
    model: Model,
    scalars: &[String],
) -> Result<Vec<Condition>> {
    let mut conditions: Vec<Option<Condition>> = vec![None; mesh.boundaries.len()];
    let mut default = None;
    for name in section.keys() {
        let table = section.section(name)?;
        let place = match name {
            "default" if table.has("where") => {
                return Err(table
                    .error("where", "`default` takes all the faces that are left")
                    .cure("give the selection a name of its own"));
            }
            "default" => &mut default,
            // It only names some faces: for a periodic pair, a force, or the default condition.
            _ if table.keys().eq(["where"]) => continue,
            _ => &mut conditions[find(section, name, name, mesh)?],
        };
        if place.replace(read(table, model, mesh.dimension(), scalars)?).is_some() {
            return Err(section.error(name, format!("boundary `{name}` has two tables")).cure(
                "keep one: a boundary is found by its tag, and by its name in any letter case",
            ));
        }
    }
    let complete = |(condition, name): (Option<Condition>, &str)| {
        condition.or_else(|| default.clone()).ok_or_else(|| {
            let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
            let key = if is_bare { name.to_owned() } else { format!("{name:?}") };
            section.error(name, format!("boundary `{name}` has no condition")).cure(format!(
                "add [boundary.{key}] or [boundary.default] with a `type`; the mesh's boundaries are: {}",
                mesh.boundary_names().join(", ")
            ))
        })
    };
    // Any condition would do there, since it reaches only copies of other ranks' cells.
    let cut = (!mesh.ranks().is_alone()).then(|| Ok(Condition::bare(Kind::Slip)));
    conditions.into_iter().zip(mesh.boundary_names()).map(complete).chain(cut).collect()
}

fn read(
    mut section: Section,
    model: Model,
    dimension: usize,
    scalars: &[String],
) -> Result<Condition> {
    section.allow(&[
        "type",
        "where",
        "density",
        "velocity",
        "pressure",
        "temperature",
        "heat_flux",
        "scalars",
        "fluxes",
    ])?;
    let types = Kind::ALL.into_iter().filter(|kind| kind.is_type_in(model));
    let kind =
        section.choice("type", &types.map(|kind| (kind.name(), kind)).collect::<Vec<_>>())?;
    let values = match kind {
        Kind::Slip => &[][..],
        Kind::Wall if model.has_energy() => &["velocity", "temperature", "heat_flux"],
        Kind::Wall => &["velocity"],
        Kind::Outflow | Kind::BackPressure | Kind::Pressure => &["pressure"],
        Kind::Inflow | Kind::Farfield => model.fields(),
    };
    let of_scalars = if section.has("scalars") || section.has("fluxes") || !scalars.is_empty() {
        &["scalars", "fluxes"][..]
    } else {
        &[]
    };
    let keys = [&["type", "where"], values, of_scalars].concat();
    section.allow(&keys).map_err(|error| {
        error.cure(format!(
            "this type takes only: {}; to change a type with --set, give the whole table: 'boundary.NAME={{type=\"slip\"}}'",
            keys.join(", ")
        ))
    })?;
    let mut condition = Condition::bare(kind);
    match kind {
        Kind::Slip => {}
        Kind::Outflow if !section.has("pressure") => {}
        Kind::Outflow | Kind::BackPressure | Kind::Pressure => {
            // A gas's back pressure is static whichever way it goes.
            let is_static = kind == Kind::Pressure && model.is_incompressible();
            condition.kind = if is_static { Kind::Pressure } else { Kind::BackPressure };
            condition.pressure = Some(section.formula("pressure", SPACE_TIME)?);
        }
        Kind::Wall => {
            condition.temperature =
                section.optional("temperature", |key| section.formula(key, SPACE_TIME))?;
            condition.heat_flux =
                section.optional("heat_flux", |key| section.formula(key, SPACE_TIME))?;
            if condition.temperature.is_some() && condition.heat_flux.is_some() {
                return Err(section
                    .error("heat_flux", "a wall cannot have both a temperature and a heat flux")
                    .cure("keep one of them"));
            }
            section.default("velocity", vec![0; dimension]);
            condition.velocity = section.formulas("velocity", dimension, SPACE_TIME)?;
        }
        Kind::Inflow | Kind::Farfield => {
            let State { density, velocity, pressure } = State::read(&section, model, dimension)?;
            condition = Condition { density: Some(density), pressure, velocity, ..condition };
        }
    }
    Ok(Condition { scalars: read_scalars(&section, kind, scalars)?, ..condition })
}

fn read_scalars(section: &Section, kind: Kind, names: &[String]) -> Result<Vec<ScalarCondition>> {
    let (values, fluxes) =
        (read_values(section, "scalars", names)?, read_values(section, "fluxes", names)?);
    let condition = |((value, flux), name): ((Option<Formula>, Option<Formula>), &String)| {
        if value.is_some() && flux.is_some() && !kind.is_open() {
            return Err(section
                .error("fluxes", format!("a wall cannot have both a value and a flux of `{name}`"))
                .cure("keep one of them"));
        }
        let enters_as_zero = kind.is_open() && !kind.is_outflow();
        Ok(ScalarCondition {
            value: value.or_else(|| enters_as_zero.then(|| section.zero("scalars"))),
            flux,
        })
    };
    values.into_iter().zip(fluxes).zip(names).map(condition).collect()
}
