//! Works out from a program what the ranks must tell each other, and adds the operations that pack it.

use std::collections::HashMap;

use crate::discrete::Discretization;
use crate::discrete::aggregation::Sharing;
use crate::discrete::fields::Place;
use crate::discrete::linear::{Action, Home, Op, Program, Span};
use crate::ranks::Halo;

/// The halo of one kind of vector, and the places of its messages in the scratch buffer.
pub struct Route {
    pub halo: Halo,
    pub outbox: Span,
    pub inbox: Span,
}

/// What brings the copies in one vector up to date.
#[derive(Clone, Copy)]
pub struct Delivery {
    pub route: usize,
    /// The numbers of the operations. They find a state as the target.
    pub pack: u32,
    pub unpack: u32,
}

pub struct Routes {
    pub all: Vec<Route>,
    /// As the solver wrote them.
    pub ops: Vec<Op>,
    /// Each rank computes only a part of these vectors.
    pub gathered: Vec<Span>,
    deliveries: HashMap<Span, Delivery>,
}

/// A span is the same vector in any state.
fn key(span: Span) -> Span {
    let is_state = matches!(span.home, Home::Start | Home::Source);
    Span { home: if is_state { Home::Target } else { span.home }, ..span }
}

impl Routes {
    /// It also leaves the copies out of every sum, and the tests of the solves to the host.
    pub fn new(grid: &Discretization, program: &mut Program) -> Self {
        let (mut halos, mut gathered) = (vec![grid.halos.of_state(grid.fields())], Vec::new());
        let mut routes = HashMap::from([(grid.state(Home::Target), 0)]);
        let mut add = |spans: &[Span], halo| {
            routes.extend(spans.iter().map(|&span| (span, halos.len())));
            halos.push(halo);
        };
        for (place, halo) in
            [(Place::Cells, &grid.halos.cells), (Place::Faces, &grid.halos.velocity)]
        {
            let fields = grid.fields().filter(|field| field.place == place);
            add(
                &fields.map(|field| grid.span(Home::Target, field)).collect::<Vec<_>>(),
                halo.clone(),
            );
        }
        for (side, sharing) in std::mem::take(&mut program.sharings) {
            match sharing {
                Sharing::Whole => {}
                Sharing::Gathered => gathered.push(side),
                Sharing::Split(halo) => add(&[side], halo),
            }
        }
        let ops = program.ops.clone();
        spread(&ops, &mut routes);
        mask_sums(program, &routes, &halos);

        let written = ops.iter().map(|op| op.out).chain([grid.state(Home::Target)]);
        let (mut lists, mut deliveries) = (HashMap::new(), HashMap::new());
        let is_used = |route: usize| written.clone().any(|span| routes.get(&span) == Some(&route));
        let mut route = |(number, halo): (usize, Halo)| {
            let lengths = [&halo.sent, &halo.received]
                .map(|places| usize::from(is_used(number)) * places.len());
            let [outbox, inbox] = lengths.map(|length| program.vector(length));
            Route { halo, outbox, inbox }
        };
        let all: Vec<_> = halos.into_iter().enumerate().map(&mut route).collect();
        for span in written {
            let Some(&route) = routes.get(&span) else { continue };
            let Route { halo, outbox, inbox } = &all[route];
            let [sent, received] = *lists
                .entry(route)
                .or_insert_with(|| [&halo.sent, &halo.received].map(|places| program.list(places)));
            deliveries.entry(span).or_insert_with(|| Delivery {
                route,
                pack: program.push_listed(Action::Gather { list: sent }, *outbox, &[span.term()]),
                unpack: program.push_listed(
                    Action::Scatter { list: received },
                    span,
                    &[inbox.term()],
                ),
            });
        }
        Self { all, ops, gathered, deliveries }
    }

    /// A vector that is never added to a field or a level has none. Either it is the same on all
    /// ranks, or it lies a product or two from the state, which the depth of the halo covers.
    pub fn delivery(&self, span: Span) -> Option<Delivery> {
        self.deliveries.get(&key(span)).copied()
    }
}

/// The vectors that have an entry for each row of an operation.
fn alongside(op: &Op) -> impl Iterator<Item = Span> {
    // Of those that a sweep reads, only the guess is like its result.
    let count = if let Action::Relax { .. } = op.action { 1 } else { op.terms.len() };
    let read = op.terms[..count].iter().flat_map(|term| {
        term.weights.into_iter().chain(term.matrix.is_none().then_some(term.vector))
    });
    read.chain((!op.reduces()).then_some(op.out)).map(key)
}

/// Vectors that meet entry by entry have the same route.
fn spread(ops: &[Op], routes: &mut HashMap<Span, usize>) {
    let mut known = 0;
    while std::mem::replace(&mut known, routes.len()) < routes.len() {
        for op in ops {
            if let Some(route) = route_of(op, routes) {
                routes.extend(alongside(op).map(|span| (span, route)));
            }
        }
    }
}

fn route_of(op: &Op, routes: &HashMap<Span, usize>) -> Option<usize> {
    alongside(op).find_map(|span| routes.get(&span).copied())
}

fn mask_sums(program: &mut Program, routes: &HashMap<Span, usize>, halos: &[Halo]) {
    let mut masks = HashMap::new();
    for index in 0..program.ops.len() {
        let op = &program.ops[index];
        if !op.reduces() {
            continue;
        }
        let (route, length) =
            (route_of(op, routes).expect("every sum is over a field"), op.length());
        let mask = *masks.entry(route).or_insert_with(|| {
            program.constant(
                &halos[route].ownership(length).into_iter().map(f64::from).collect::<Vec<_>>(),
            )
        });
        let op = &mut program.ops[index];
        (op.action, op.mask) = (Action::Sum, Some(mask));
    }
}
