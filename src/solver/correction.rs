//! The multigrid cycle of local steps: a rough solution of an upwind system, by agglomeration.
//!
//! It is a sawtooth. The residuals go down to the coarsest level, and each level sweeps on the way up.

use super::backend::Kernel;
use super::writer::Writer;
use crate::discrete::aggregation::Sharing;
use crate::discrete::graph::{Graph, Link};
use crate::discrete::linear::{Action, Matrix, Program, Span};
use crate::discrete::packs::NONE;
use crate::discrete::sparse::{from_rows, row, transposed};
use crate::discrete::upwind::{System, given};
use crate::ranks::Halo;

/// A level of at most this many nodes for each rank is the coarsest.
const COARSEST: usize = 6;
const COARSEST_SWEEPS: usize = 4;
/// An aggregate's faces add up to the right area, but its neighbours are farther off. A lower factor
/// than the damping between the levels would overshoot on a fine mesh.
const CONDUCTANCE_PER_LEVEL: f64 = 0.9;

struct Tuning {
    /// On the mesh itself, and on the other levels. The staggered scheme's short waves are not
    /// those of the upwind one, so sound has none on the mesh.
    sweeps: [usize; 2],
    weight: f64,
    /// The share of a level's solution that the next finer one starts from.
    damping: f64,
}

impl Tuning {
    fn of(system: System) -> Self {
        match system {
            System::Waves => Self { sweeps: [0, 2], weight: 0.6, damping: 0.8 },
            System::Convection(_) => {
                Self { sweeps: [4, 1], weight: 0.85, damping: CONDUCTANCE_PER_LEVEL }
            }
        }
    }
}

/// The sweeps on one level.
struct Relaxation {
    action: Action,
    numbers: Span,
    /// They take turns as the guess.
    solutions: [Span; 2],
}

struct Level {
    given: Span,
    /// From the level before.
    restriction: Matrix,
    prolongation: Option<Matrix>,
    relaxation: Relaxation,
}

pub struct Correction {
    system: System,
    dimension: usize,
    nodes: usize,
    given: Span,
    finest: Option<Relaxation>,
    levels: Vec<Level>,
    /// For each of the graph's nodes, that of the first coarse level.
    pub aggregates: Vec<u32>,
}

/// A vector with that many fields on a graph.
fn level_vector(program: &mut Program, graph: &Graph, fields: usize) -> Span {
    let vector = program.vector(fields * graph.nodes());
    let halo = Halo::of_fields((0..fields).map(|field| (&graph.halo, field * graph.nodes())));
    program.sharings.push((vector, Sharing::Split(halo)));
    vector
}

impl Relaxation {
    fn new(
        program: &mut Program,
        system: System,
        graph: &Graph,
        dimension: usize,
        depth: i32,
    ) -> Self {
        let list: Vec<_> =
            graph.starts.iter().copied().chain(graph.links.iter().map(|link| link.to)).collect();
        let diffusion = CONDUCTANCE_PER_LEVEL.powi(depth);
        Self {
            action: Action::Relax { system, nodes: graph.nodes(), list: program.list(&list) },
            numbers: program.constant(&system.link_numbers(graph, dimension, diffusion)),
            solutions: [(); 2].map(|()| level_vector(program, graph, system.unknowns(dimension))),
        }
    }

    /// Returns the vector that has the result.
    fn sweep(
        &self,
        writer: &mut Writer,
        given: Span,
        guess: Option<(Matrix, Span)>,
        count: usize,
        tuning: &Tuning,
    ) -> Span {
        let [mut old, mut new] = self.solutions;
        match guess {
            Some((prolongation, coarse)) => {
                writer.assign(old, &[prolongation.of(coarse).scaled(tuning.damping)])
            }
            None => old = writer.program.vector(old.length),
        }
        for sweep in 0..count {
            let terms = [old.term().scaled(tuning.weight), given.term(), self.numbers.term()];
            let op = writer.program.push_listed(self.action, new, &terms);
            writer.launch(&[Kernel::Linear(op)]);
            (old, new) = (new, self.solutions[sweep % 2]);
        }
        old
    }
}

impl Correction {
    /// `flow` is a typical one, which weighs the links' areas against their conductances.
    pub fn new(
        program: &mut Program,
        system: System,
        mut graph: Graph,
        dimension: usize,
        flow: f64,
    ) -> Self {
        let (unknowns, fields) = (system.unknowns(dimension), system.given_fields(dimension));
        let mut correction = Self {
            system,
            dimension,
            nodes: graph.nodes(),
            given: level_vector(program, &graph, fields),
            finest: (Tuning::of(system).sweeps[0] > 0)
                .then(|| Relaxation::new(program, system, &graph, dimension, 0)),
            levels: Vec::new(),
            aggregates: Vec::new(),
        };
        loop {
            let (coarse, aggregates) =
                graph.coarsened(&|link: &Link| flow * link.area + 2.0 * link.conductance);
            let [fine_nodes, nodes] = [&graph, &coarse].map(Graph::nodes);
            let spread = |fields: usize| {
                from_rows(fields * fine_nodes, fields * nodes, |index, entries| {
                    let (field, node) = (index / fine_nodes, index % fine_nodes);
                    if graph.volumes[node] > 0.0 && aggregates[node] != NONE {
                        entries.push((field * nodes + aggregates[node] as usize, 1.0));
                    }
                })
            };
            let members = transposed(&spread(1));
            let restriction = from_rows(fields * nodes, fields * fine_nodes, |index, entries| {
                let (field, node) = (index / nodes, index % nodes);
                let share = 1.0 / row(&members, node).count() as f64;
                let weight = if field <= unknowns + given::INERTIA { 1.0 } else { share };
                entries.extend(
                    row(&members, node).map(|(member, _)| (field * fine_nodes + member, weight)),
                );
            });
            let depth = correction.levels.len() as i32 + 1;
            let has_finer = depth > 1 || correction.finest.is_some();
            correction.levels.push(Level {
                given: level_vector(program, &coarse, fields),
                restriction: program.matrix(&restriction).within_rank(),
                prolongation: has_finer.then(|| program.matrix(&spread(unknowns)).within_rank()),
                relaxation: Relaxation::new(program, system, &coarse, dimension, depth),
            });
            if depth == 1 {
                correction.aggregates = aggregates;
            }
            let [before, after] = [&graph, &coarse].map(Graph::unknowns);
            if after <= COARSEST * graph.halo.ranks.count || 3 * after > 2 * before {
                return correction;
            }
            graph = coarse;
        }
    }

    /// The caller fills these before each cycle: that many residuals from the `first` on,
    pub fn residuals(&self, first: usize, count: usize) -> Span {
        self.given.part(first * self.nodes, count * self.nodes)
    }

    /// and those of [`given`].
    pub fn given(&self, first: usize, count: usize) -> Span {
        self.residuals(self.system.unknowns(self.dimension) + first, count)
    }

    /// Returns the solution: for `Waves`, on the first coarse level.
    pub fn cycle(&self, writer: &mut Writer) -> Span {
        let mut finer = self.given;
        for level in &self.levels {
            writer.assign(level.given, &[level.restriction.of(finer)]);
            finer = level.given;
        }
        let tuning = &Tuning::of(self.system);
        let (mut guess, mut solution) = (None, finer);
        for level in self.levels.iter().rev() {
            let count = if guess.is_none() { COARSEST_SWEEPS } else { tuning.sweeps[1] };
            solution = level.relaxation.sweep(writer, level.given, guess, count, tuning);
            guess = level.prolongation.zip(Some(solution));
        }
        self.finest.as_ref().map_or(solution, |finest| {
            finest.sweep(writer, self.given, guess, tuning.sweeps[0], tuning)
        })
    }
}
