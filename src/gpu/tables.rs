//! Packs everything that does not change into two buffers: one of indices, one of reals.

use crate::discrete::Discretization;
use crate::discrete::linear::Program;
use crate::discrete::packs::{PackBlock, Packs};
use crate::solver::backend::Part;

pub struct Tables {
    pub blocks: Vec<PackBlock>,
    pub indices: Vec<u32>,
    pub geometry: Vec<f64>,
    /// The operations of the linear algebra program.
    pub records: Vec<u32>,
    /// The indices and the reals that the kernels over cells read, and those of the boundary faces.
    pub lengths: [[usize; 2]; 2],
    /// See [`Packs::row_words`].
    pub row_words: usize,
    /// Where each part starts, under its name in the shaders.
    pub offsets: Vec<(&'static str, usize)>,
}

impl Tables {
    pub fn new(discretization: &Discretization, program: &Program) -> Self {
        let Discretization { boundary, forcing, .. } = discretization;
        let Packs { blocks, links: mut indices, lists, mut geometry, roles, row_words } =
            Packs::new(discretization);
        let boundary_indices = boundary.iter().flat_map(|face| {
            let behind = face.behind.iter().flat_map(|other| [other.face, other.cell]);
            [face.kind as u32, face.cell, face.is_skewed.into(), face.is_own.into()]
                .into_iter()
                .chain(behind)
        });
        let boundary_geometry = boundary.iter().flat_map(|face| {
            let lengths = [face.depth, face.acoustic_length, face.ghost_distance];
            lengths
                .into_iter()
                .chain(face.normal.to_array())
                .chain([face.area, face.head, face.head_from_behind])
                .chain(face.behind.map(|other| other.weight))
        });
        let unsteady = forcing.unsteady.iter().flat_map(|value| {
            [
                value.destination,
                value.expression,
                value.first_sample,
                value.sample_count,
                value.sample_length,
            ]
        });
        let roles = roles.iter().flat_map(|role| {
            [role.own_lanes, if role.is_rim { Part::Rim } else { Part::Interior } as u32]
        });
        let matrices = &program.matrices;
        let mut offsets = vec![
            ("FIRST_LIST", append(&mut indices, lists)),
            ("BOUNDARY_INDICES", append(&mut indices, boundary_indices)),
            ("UNSTEADY_INDICES", append(&mut indices, unsteady)),
            ("BOUNDARY_GEOMETRY", append(&mut geometry, boundary_geometry)),
            ("SAMPLES", append(&mut geometry, forcing.samples.iter().copied())),
            ("MATRIX_SLICES", append(&mut indices, matrices.slices.iter().copied())),
            ("MATRIX_ENTRIES", append(&mut indices, matrices.entries.iter().flatten().copied())),
            ("MATRIX_LISTS", append(&mut indices, matrices.lists.iter().copied())),
            ("MATRIX_VALUES", append(&mut geometry, matrices.values.iter().copied())),
            (
                "TABLES",
                append(
                    &mut geometry,
                    discretization
                        .problem
                        .tables()
                        .into_iter()
                        .flat_map(|table| table.arguments.iter().chain(&table.values))
                        .copied(),
                ),
            ),
            ("ROLES", append(&mut indices, roles)),
        ];
        let [_, cell_words, words, cell_reals, reals] = std::array::from_fn(|part| offsets[part].1);
        let lengths = [[cell_words, cell_reals], [words - cell_words, reals - cell_reals]];
        offsets.extend(super::program::constants(program));
        let records = super::program::records(program, &mut geometry);
        Self { blocks, indices, geometry, records, lengths, row_words, offsets }
    }
}

fn append<T>(buffer: &mut Vec<T>, part: impl IntoIterator<Item = T>) -> usize {
    let start = buffer.len();
    buffer.extend(part);
    start
}
