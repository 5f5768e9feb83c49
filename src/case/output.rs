//! `[output]`: what to write, and when.

use glam::DVec3;

use super::model::Model;
use super::quantity::Quantity;
use super::section::{COUNT, NOT_NEGATIVE, POSITIVE, Section};
use super::time::Schedule;
use crate::error::Result;
use crate::mesh::Mesh;

/// More outputs than this are a slip of the pen, which would fill the disk.
const MAX_OUTPUTS: f64 = 1e6;
/// A centimetre, unless the cells are smaller than a metre: then that share of their size.
const WET_DEPTH: f64 = 0.01;
const CHECKPOINT_SECONDS: i64 = 600;
/// The frames of an animation whose case gives no interval.
const ANIMATION_FRAMES: f64 = 50.0;

/// Intervals are of simulated time, unless their names say otherwise. With local steps, the step stands for the time.
#[derive(Clone, Debug)]
pub struct Output {
    pub fields_every: Option<f64>,
    pub fields_every_steps: Option<u64>,
    pub history_every: Option<f64>,
    pub checkpoint_every: Option<f64>,
    pub checkpoint_seconds: f64,
    /// Without it, the report gets new pictures as often as that costs next to nothing.
    pub report_seconds: Option<f64>,
    pub statistics_from: Option<f64>,
    pub average_from: Option<f64>,
    /// The main ones, and then those that were asked for.
    pub quantities: Vec<Quantity>,
    pub scalar_names: Vec<String>,
    pub has_pictures: bool,
    /// The corners of what they show.
    pub view: Option<[DVec3; 2]>,
    pub animation: Option<Quantity>,
    /// Whether each rank writes its own piece of the fields.
    pub has_pieces: bool,
    /// On terrain: a shallower cell is dry to the maps and the pictures; and the size of the maps' pixels.
    pub wet_depth: f64,
    pub pixel: Option<f64>,
}

impl Output {
    /// Whether probes, lines and surfaces have it too.
    pub fn has_temperature(&self) -> bool {
        self.quantities.contains(&Quantity::Temperature)
    }

    pub(super) fn read(
        mut section: Section,
        &Schedule { end, residual, .. }: &Schedule,
        (model, has_terrain, is_turbulent): (Model, bool, bool),
        mesh: &Mesh,
        scalars: &[String],
    ) -> Result<Self> {
        section.refuse_unknown()?;
        let dimension = mesh.dimension();
        if let Some(key) =
            ["wet_depth", "pixel"].into_iter().find(|key| section.has(key) && !has_terrain)
        {
            return Err(section
                .error(key, format!("only shallow water on terrain has `output.{key}`"))
                .cure("take it out, or give `model.bed`"));
        }
        if has_terrain {
            section.default("wet_depth", WET_DEPTH * mesh.smallest_size().min(1.0));
        }
        let size = |key| section.optional(key, |key| section.number(key, POSITIVE));
        let (wet_depth, pixel) = (size("wet_depth")?, size("pixel")?);
        if residual.is_some() && section.has("average_from") {
            return Err(section
                .error("average_from", "local steps follow no time to average over")
                .cure("take `average_from` or `time.local` out"));
        }
        let is_timed = |key: &str| section.has(key) && section.number(key, COUNT).is_err();
        let timed =
            ["every", "history_every", "checkpoint_every"].into_iter().find(|key| is_timed(key));
        if let Some(key) = timed.filter(|_| residual.is_some()) {
            return Err(section
                .error(key, format!("with `time.local`, `output.{key}` counts steps"))
                .cure("give a whole number, or take it out"));
        }
        let view = section.optional("view", |key| {
            let view = section.section(key)?;
            view.refuse_unknown()?;
            view.extent(dimension)
        })?;
        section.default("checkpoint_seconds", CHECKPOINT_SECONDS);
        section.default("pictures", true);

        let possible =
            Quantity::BUILT_IN.into_iter().filter(|each| each.exists_in(model, dimension));
        let own = (0..scalars.len())
            .map(Quantity::Scalar)
            .chain(is_turbulent.then_some(Quantity::EddyViscosity));
        let choices: Vec<_> = possible
            .chain(own.clone())
            .chain([Quantity::Level, Quantity::Bed].into_iter().filter(|_| has_terrain))
            .map(|quantity| (quantity.name(scalars), quantity))
            .collect();
        let mut quantities = Quantity::main(model, dimension);
        quantities.extend(own);
        if has_terrain {
            quantities.retain(|&quantity| quantity != Quantity::Pressure);
            quantities.extend(Quantity::OF_TERRAIN);
        }
        let animation = match section.get("animation").map(toml::Value::as_bool) {
            None | Some(Some(false)) => None,
            Some(Some(true)) => Some(quantities[0]),
            Some(None) => Some(section.choice("animation", &choices)?),
        };
        let wanted = section.optional("fields", |key| section.choices(key, &choices))?;
        for quantity in wanted.into_iter().flatten().chain(animation) {
            if !quantities.contains(&quantity) {
                quantities.push(quantity);
            }
        }
        let has_pieces = section.optional("pieces", |key| section.flag(key))?.unwrap_or(false);
        if has_pieces && animation.is_some() {
            return Err(section
                .error("pieces", "an animation is drawn from whole frames, and not from pieces")
                .cure("leave out `pieces` or `animation`"));
        }
        if animation.is_some() && !section.has("every") && !section.has("every_steps") {
            let end = end.ok_or_else(|| {
                section
                    .error("animation", "the animation has no times for its frames")
                    .cure("give `every` or `every_steps` in [output]")
            })?;
            section.default("every", end / ANIMATION_FRAMES);
        }

        let interval = |key: &str| match section.number(key, POSITIVE)? {
            every if end.is_some_and(|end| end / every > MAX_OUTPUTS) => Err(section
                .error(key, format!("`output.{key}` asks for more than {MAX_OUTPUTS} outputs"))
                .cure("make it longer: it is an interval of simulated time")),
            every => Ok(every),
        };
        let start = |key: &str| section.number(key, NOT_NEGATIVE);
        Ok(Self {
            fields_every: section.optional("every", interval)?,
            fields_every_steps: section
                .optional("every_steps", |key| Ok(section.number(key, COUNT)? as u64))?,
            history_every: section.optional("history_every", interval)?,
            checkpoint_every: section.optional("checkpoint_every", interval)?,
            checkpoint_seconds: section.number("checkpoint_seconds", POSITIVE)?,
            report_seconds: section
                .optional("report_seconds", |key| section.number(key, NOT_NEGATIVE))?,
            statistics_from: section.optional("statistics_from", start)?,
            average_from: section.optional("average_from", start)?,
            has_pictures: section.flag("pictures")?,
            quantities,
            view,
            scalar_names: scalars.to_vec(),
            animation,
            has_pieces,
            wet_depth: wet_depth.unwrap_or(0.0),
            pixel,
        })
    }
}
