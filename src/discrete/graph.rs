//! Control volumes and the faces between them, and their agglomeration for the multigrid of local steps.

use glam::DVec3;

use super::packs::NONE;
use crate::ranks::Halo;

/// The end of a link that holds only the part of a velocity along its normal, as a slip wall does.
pub const MIRROR: u32 = NONE - 1;
/// A node pairs only with a neighbour whose link has this share of its strongest.
const STRONG: f64 = 0.25;
/// Of an aggregate that has taken in nodes which found no partner.
const LARGEST_GROUP: usize = 3;

/// All the faces between two nodes, or those of a node on one side of the boundary.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    /// [`NONE`] or [`MIRROR`] on the boundary.
    pub to: u32,
    /// What a boundary sends back of a wave of pressure: 1 where the velocity is given, and −1 where the pressure is.
    pub reflection: i8,
    /// The sums of the faces' outward normals, and of their areas.
    pub normal: DVec3,
    pub area: f64,
    /// The diffusive flux for a unit jump.
    pub conductance: f64,
}

impl Link {
    /// Links with the same key are merged. The two sides of a thin body must not cancel.
    fn key(&self) -> (u32, i8, usize, bool) {
        let axis = self.normal.abs().max_position();
        match self.to {
            NONE | MIRROR => (self.to, self.reflection, axis, self.normal[axis] > 0.0),
            to => (to, 0, 0, false),
        }
    }
}

pub struct Graph {
    /// Where each node's links start. Copies of other ranks' nodes have none.
    pub starts: Vec<u32>,
    pub links: Vec<Link>,
    /// Zero where a node is a copy or has no unknown.
    pub volumes: Vec<f64>,
    pub halo: Halo,
}

impl Graph {
    /// `fill` gives the links of a node.
    pub fn new(
        mut volumes: Vec<f64>,
        halo: Halo,
        mut fill: impl FnMut(usize, &mut Vec<Link>),
    ) -> Self {
        halo.received.iter().for_each(|&copy| volumes[copy as usize] = 0.0);
        let (mut starts, mut links, mut own) = (vec![0], Vec::new(), Vec::new());
        for (node, &volume) in volumes.iter().enumerate() {
            own.clear();
            if volume > 0.0 {
                fill(node, &mut own);
            }
            own.retain(|link| link.to as usize != node);
            own.sort_by_key(Link::key);
            for same in own.chunk_by(|a, b| a.key() == b.key()) {
                links.push(same[1..].iter().fold(same[0], |sum, link| Link {
                    normal: sum.normal + link.normal,
                    area: sum.area + link.area,
                    conductance: sum.conductance + link.conductance,
                    ..sum
                }));
            }
            starts.push(links.len() as u32);
        }
        Self { starts, links, volumes, halo }
    }

    pub fn nodes(&self) -> usize {
        self.volumes.len()
    }

    pub fn links_of(&self, node: usize) -> &[Link] {
        &self.links[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// Those that have an unknown, on all ranks.
    pub fn unknowns(&self) -> usize {
        self.halo.ranks.total(self.volumes.iter().filter(|&&volume| volume > 0.0).count())
    }

    /// A graph with about a quarter of the nodes, and the node there of each here; [`NONE`] if it has none.
    pub fn coarsened(&self, strength: &dyn Fn(&Link) -> f64) -> (Self, Vec<u32>) {
        let (halved, first) = self.halved(strength);
        let (quartered, second) = halved.halved(strength);
        let both = |&node: &u32| second.get(node as usize).copied().unwrap_or(NONE);
        (quartered, first.iter().map(both).collect())
    }

    /// Joins each node to its most strongly linked neighbour that is still single, within this rank.
    fn pairs(&self, strength: &dyn Fn(&Link) -> f64) -> Vec<Vec<usize>> {
        let (mut group_of, mut groups) = (vec![NONE; self.nodes()], Vec::<Vec<usize>>::new());
        for node in (0..self.nodes()).filter(|&node| self.volumes[node] > 0.0) {
            if group_of[node] != NONE {
                continue;
            }
            let inner = (self.links_of(node).iter()).filter(|link| {
                self.volumes.get(link.to as usize).is_some_and(|&volume| volume > 0.0)
            });
            let least = STRONG * inner.clone().map(strength).fold(0.0, f64::max);
            let strongest = |is_wanted: &dyn Fn(u32) -> bool| {
                let strong = inner.clone().filter(|link| strength(link) >= least);
                // Rounding must not choose among equal faces.
                let is_stronger = |a: &Link, b: &Link| strength(a) > 1.001 * strength(b);
                (strong.filter(|link| is_wanted(group_of[link.to as usize])))
                    .reduce(|best, link| if is_stronger(link, best) { link } else { best })
                    .map(|link| link.to as usize)
            };
            let single = strongest(&|group| group == NONE);
            let host =
                strongest(&|group| group != NONE && groups[group as usize].len() < LARGEST_GROUP);
            let group = match (single, host) {
                (None, Some(host)) => group_of[host] as usize,
                _ => {
                    groups.push(Vec::new());
                    groups.len() - 1
                }
            };
            for member in [node].into_iter().chain(single) {
                groups[group].push(member);
                group_of[member] = group as u32;
            }
        }
        groups
    }

    fn halved(&self, strength: &dyn Fn(&Link) -> f64) -> (Self, Vec<u32>) {
        let (groups, ranks) = (self.pairs(strength), self.halo.ranks);
        // A group goes by its rank and its number there.
        let mut names = vec![[NONE; 2]; self.nodes()];
        for (group, members) in groups.iter().enumerate() {
            members.iter().for_each(|&node| names[node] = [ranks.rank as u32, group as u32]);
        }
        self.halo.fill(&mut names);
        let linked = self.links.iter().filter_map(|link| names.get(link.to as usize).copied());
        let mut copies: Vec<_> =
            linked.filter(|name| ![NONE, ranks.rank as u32].contains(&name[0])).collect();
        copies.sort_unstable();
        copies.dedup();
        let node_of = |name: &[u32; 2]| match copies.binary_search(name) {
            Ok(copy) => (groups.len() + copy) as u32,
            Err(_) if name[0] == ranks.rank as u32 => name[1],
            Err(_) => NONE,
        };
        let coarse_nodes: Vec<u32> = names.iter().map(node_of).collect();
        let wanted = (groups.len()..)
            .zip(&copies)
            .map(|(place, name)| (place, name[0] as usize, name[1].into()));
        let halo = if ranks.is_alone() {
            Halo::default()
        } else {
            Halo::new(ranks, wanted, |group| group as usize)
        };
        let mut volumes: Vec<f64> = groups
            .iter()
            .map(|members| members.iter().map(|&node| self.volumes[node]).sum())
            .collect();
        volumes.resize((groups.len() + copies.len()).max(1), 0.0);
        let coarse = Self::new(volumes, halo, |group, links| {
            let all = groups[group].iter().flat_map(|&node| self.links_of(node));
            links.extend(all.map(|link| Link {
                to: coarse_nodes.get(link.to as usize).copied().unwrap_or(link.to),
                ..*link
            }));
        });
        (coarse, coarse_nodes)
    }
}
