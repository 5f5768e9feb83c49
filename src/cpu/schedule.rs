//! The order in which the threads take the packs, so that a stage passes through memory once.
//!
//! A pack's momentum pass follows as soon as its neighbours have had their transport pass. What
//! the two hand over then lives so briefly that it can share a ring of places, which stays in the
//! cache. No value depends on the order, and so none depends on the number of threads.

use std::ops::Range;

/// The least packs of a task.
const TASK_PACKS: usize = 64;
/// The last tasks have this share of a thread's work, which is the most that it waits for another.
const LAST_SHARE: usize = 16;
/// A wider front is swept in strips of about that many packs, for the cache to hold it.
const STRIP_PACKS: usize = 48;

/// The turns that memory gets to answer a prefetch.
const LEAD: usize = 3;

/// What the schedule needs to know of a pack.
pub struct Node {
    pub cells: Range<usize>,
    /// How far into its block it lies, from zero to one.
    pub progress: f32,
    /// The packs across its faces, and itself.
    pub neighbours: Vec<u32>,
    /// Whether its scratch values must lie at its own cells.
    pub is_pinned: bool,
    pub is_rim: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// A pack's first pass: `transport`, or `half_cells`.
    Transport(u32),
    /// Its second: `momentum`, or `half_faces`.
    Momentum(u32),
}

/// One thread's work at a time.
pub struct Task {
    /// The packs in the order of their transport.
    pub packs: Vec<u32>,
    /// That many come first because other tasks need them, and are done before any task goes on.
    pub seam: usize,
    /// The turns by which a pack's momentum pass usually follows its transport pass.
    pub lag: usize,
    /// The rest of a whole stage.
    pub steps: Vec<Step>,
    /// Whether its packs are those that must be done before the halo is sent.
    pub is_rim: bool,
}

pub struct Schedule {
    pub tasks: Vec<Task>,
    /// For each pack: its task, and its place in that task's packs.
    pub turns: Vec<(usize, usize)>,
    /// For each pack, the pack at whose cells its scratch values lie.
    pub homes: Vec<u32>,
}

impl Schedule {
    /// `layer` is the cells from one layer of a block-structured mesh to the next.
    pub fn new(nodes: &[Node], layer: Option<usize>, threads: usize) -> Self {
        let (rim, interior): (Vec<_>, Vec<_>) =
            sweep_order(nodes, layer).into_iter().partition(|&pack| nodes[pack as usize].is_rim);
        let shares: Vec<_> = [&interior, &rim]
            .into_iter()
            .flat_map(|part| shrinking_shares(part, threads))
            .collect();
        let mut schedule = Self {
            tasks: Vec::new(),
            turns: vec![(0, 0); nodes.len()],
            homes: (0..nodes.len() as u32).collect(),
        };
        for (task, share) in shares.iter().enumerate() {
            share.iter().for_each(|&pack| schedule.turns[pack as usize].0 = task);
        }
        // The first are taken first, so that most of the scratch buffer is never touched.
        let mut homes = (0..nodes.len() as u32).filter(|&pack| !nodes[pack as usize].is_pinned);
        shares.iter().for_each(|share| schedule.push_task(nodes, share, &mut homes));
        schedule
    }

    /// The packs to prefetch during that one's transport: one that its stencil will soon reach, and
    /// one whose momentum pass comes soon.
    pub fn ahead(&self, pack: usize) -> [usize; 2] {
        let (task, turn) = self.turns[pack];
        let Task { packs, lag, .. } = &self.tasks[task];
        [turn + 2 * lag + LEAD, (turn + LEAD).saturating_sub(*lag)]
            .map(|turn| packs[turn.min(packs.len() - 1)] as usize)
    }

    fn push_task(&mut self, nodes: &[Node], share: &[u32], homes: &mut dyn Iterator<Item = u32>) {
        let task = self.tasks.len();
        let around =
            |pack: u32| nodes[pack as usize].neighbours.iter().map(|&other| other as usize);
        let (mut packs, inner): (Vec<u32>, Vec<u32>) =
            share.iter().partition(|&&pack| around(pack).any(|other| self.turns[other].0 != task));
        let seam = packs.len();
        packs.extend(inner);
        (0..).zip(&packs).for_each(|(turn, &pack)| self.turns[pack as usize].1 = turn);

        // By turn: the latest of some value among the task's packs round each.
        let latest = |value: &dyn Fn(usize) -> usize| -> Vec<usize> {
            let own =
                |pack| around(pack).map(|other| self.turns[other]).filter(|turn| turn.0 == task);
            packs
                .iter()
                .map(|&pack| own(pack).map(|turn| value(turn.1)).fold(0, usize::max))
                .collect()
        };
        let ready = latest(&|turn| turn);
        let last_use = latest(&|turn| ready[turn]);

        let transports = (seam..packs.len()).map(|turn| (turn, Step::Transport(packs[turn])));
        let momenta = ready.iter().zip(&packs).map(|(&turn, &pack)| (turn, Step::Momentum(pack)));
        let mut steps: Vec<_> = transports.chain(momenta).collect();
        steps.sort_by_key(|step| step.0);

        let movable = (0..packs.len()).filter(|&turn| !nodes[packs[turn] as usize].is_pinned);
        let lifetime = |turn: usize| if turn < seam { usize::MAX } else { last_use[turn] - turn };
        let places =
            ring_length(movable.clone().filter(|&turn| turn >= seam).map(lifetime).collect());
        let (brief, lasting): (Vec<_>, Vec<_>) = movable.partition(|&turn| lifetime(turn) < places);
        let ring: Vec<_> = homes.take(places.min(brief.len())).collect();
        let tenants =
            brief.into_iter().zip(ring.into_iter().cycle()).chain(lasting.into_iter().zip(homes));
        tenants.for_each(|(turn, home)| self.homes[packs[turn] as usize] = home);

        let mut lags: Vec<_> = (0..).zip(ready).map(|(turn, ready)| ready - turn).collect();
        let lag = *lags.select_nth_unstable(packs.len() / 2).1;
        self.tasks.push(Task {
            is_rim: nodes[share[0] as usize].is_rim,
            lag,
            packs,
            seam,
            steps: steps.into_iter().map(|step| step.1).collect(),
        });
    }
}

/// Long tasks have few seams, and short ones at the end let the threads finish together.
fn shrinking_shares(mut packs: &[u32], threads: usize) -> impl Iterator<Item = &[u32]> {
    let least = (packs.len() / (LAST_SHARE * threads)).max(TASK_PACKS);
    std::iter::from_fn(move || {
        let wanted = if threads == 1 { packs.len() } else { packs.len() / (2 * threads) };
        packs.split_off(..wanted.max(least).min(packs.len())).filter(|share| !share.is_empty())
    })
}

/// The places of a ring for values that are needed for that many turns. It leaves out those that
/// last far longer than most.
pub fn ring_length(mut lifetimes: Vec<usize>) -> usize {
    lifetimes.sort_unstable();
    let most = lifetimes.get(lifetimes.len() / 2).map_or(0, |median| 2 * median + 8);
    1 + lifetimes.into_iter().take_while(|&lifetime| lifetime <= most).last().unwrap_or(0)
}

/// The blocks of all shapes advance together, since their cells are mixed in the mesh.
fn sweep_order(nodes: &[Node], layer: Option<usize>) -> Vec<u32> {
    let strip = |node: &Node| {
        layer.map_or(0, |layer| {
            let strips = (layer / (STRIP_PACKS * super::PACK_WIDTH)).max(1);
            node.cells.start % layer * strips / layer
        })
    };
    let mut order: Vec<u32> = (0..nodes.len() as u32).collect();
    order.sort_by_key(|&pack| {
        (strip(&nodes[pack as usize]), nodes[pack as usize].progress.to_bits())
    });
    order
}
