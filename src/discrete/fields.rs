//! The table of a state's fields. The layout, the initial state, halos, checkpoints, averages, probes,
//! the output, comparisons and the shaders' prelude all read it.

use super::constants::Constants;
use crate::case::{Formula, Problem};

pub const PRESSURE_REMAINDER: &str = "pressure_remainder";

/// What an array has values for. It may hold several fields, one after the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Cells,
    Faces,
    BoundaryFaces,
    /// It is in an order of its own already, and is the sum of what the ranks have.
    Listed,
}

/// What a restart does if its checkpoint lacks an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfAbsent {
    Refuse,
    Zero,
    Initial,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    /// In a checkpoint.
    pub stored_as: String,
    pub if_absent: IfAbsent,
    /// A field on the faces is a vector.
    pub place: Place,
    /// Whether the boundaries fill its ghost cells.
    pub has_ghosts: bool,
    /// Whether users see it: in the output, in probes and in averages.
    pub is_written: bool,
    /// For each component. Without any it starts as zero.
    pub initial: Vec<Formula>,
    /// In a state. The layout sets it.
    pub offset: usize,
}

/// Each group lies in one piece, and the shaders know its start by that name. It may be empty.
pub type Groups = Vec<(&'static str, Vec<Field>)>;

/// The kernels count on the order of the first three.
pub(super) fn declare(problem: &Problem, constants: &Constants) -> Groups {
    let initial = &problem.initial;
    let scalars = problem.scalars.iter().map(|scalar| Field {
        stored_as: format!("scalar.{}", scalar.name),
        if_absent: IfAbsent::Initial,
        ..Field::written(&scalar.name, Place::Cells, [&scalar.initial])
    });
    vec![
        ("DENSITY", vec![Field::written("density", Place::Cells, [&initial.density])]),
        ("PRESSURE", vec![Field::written("pressure", Place::Cells, &initial.pressure)]),
        ("VELOCITY", vec![Field::written("velocity", Place::Faces, &initial.velocity)]),
        // The energy W that the Euler step adds one step late, as a pressure.
        (
            "PENDING",
            Field::hidden("pending_energy", IfAbsent::Zero).only_if(constants.lags_energy()),
        ),
        ("SCALARS", scalars.collect()),
        // What the scalars add to the factor on the body force, beyond `Constants::mean_weight`.
        ("BUOYANCY", Field::hidden("buoyancy", IfAbsent::Initial).only_if(constants.has_buoyancy)),
        // With implicit acoustics: what the solve has found for the pressure, beyond the state's.
        (
            "PRESSURE_REMAINDER",
            Field::hidden(PRESSURE_REMAINDER, IfAbsent::Zero)
                .only_if(problem.scheme.implicit_acoustics),
        ),
    ]
}

impl Field {
    fn written<'a>(
        name: &str,
        place: Place,
        initial: impl IntoIterator<Item = &'a Formula>,
    ) -> Self {
        Self {
            place,
            has_ghosts: place == Place::Cells,
            is_written: true,
            initial: initial.into_iter().cloned().collect(),
            ..Self::hidden(name, IfAbsent::Refuse)
        }
    }

    fn hidden(name: &str, if_absent: IfAbsent) -> Self {
        Self {
            name: name.to_owned(),
            stored_as: name.to_owned(),
            if_absent,
            place: Place::Cells,
            has_ghosts: false,
            is_written: false,
            initial: Vec::new(),
            offset: 0,
        }
    }

    fn only_if(self, is_needed: bool) -> Vec<Self> {
        Vec::from_iter(is_needed.then_some(self))
    }
}

/// One component of a written field.
pub struct Component<'a> {
    pub field: &'a Field,
    /// As a column.
    pub name: String,
    pub offset: usize,
}
