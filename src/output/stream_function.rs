//! The stream function of plane incompressible flow: u = ∂ψ/∂y, v = −∂ψ/∂x.

use std::collections::VecDeque;

use glam::DVec3;

use crate::discrete::Discretization;
use crate::ranks::ROOT;

pub fn exists(discretization: &Discretization) -> bool {
    discretization.constants.is_incompressible && discretization.layout.dimension == 2
}

/// ψ at the nodes, by adding up the fluxes across the edges from the lowest, leftmost node.
/// It is `None` for other flows.
pub fn stream_function(discretization: &Discretization, state: &[f64]) -> Option<Vec<f64>> {
    let mesh = discretization.mesh();
    if !exists(discretization) {
        return None;
    }
    let side = |(cell, slot)| {
        let mut ends = mesh.face_corners(cell, slot).map(|node| f64::from(mesh.node_number(node)));
        let velocity =
            discretization.face_velocity(state, discretization.numbering.face(cell, slot));
        let [from, to] = [ends.next(), ends.next()].map(Option::unwrap_or_default);
        [from, to, velocity.dot(mesh.face_normal(cell, slot))]
    };
    let collector = mesh.collector(|cell| mesh.slots(cell).len());
    let sides = collector.gather(mesh.half_faces_as_given().map(side).collect(), 1);
    let nodes = mesh.gather_on_nodes(&mesh.nodes);
    let whole = mesh.ranks().broadcast(ROOT, || integrate(&nodes, &sides));
    Some((0..mesh.nodes.len() as u32).map(|node| whole[mesh.node_number(node) as usize]).collect())
}

/// Each side has its two nodes, and the rise of ψ along it.
fn integrate(nodes: &[DVec3], sides: &[[f64; 3]]) -> Vec<f64> {
    let mut edges = vec![Vec::new(); nodes.len()];
    sides.iter().for_each(|&[from, to, rise]| edges[from as usize].push((to as usize, rise)));
    let mut seeds: Vec<usize> = (0..edges.len()).filter(|&node| !edges[node].is_empty()).collect();
    seeds.sort_by(|&a, &b| nodes[a].element_sum().total_cmp(&nodes[b].element_sum()));
    let mut values = vec![None; edges.len()];
    for seed in seeds {
        let mut front = VecDeque::from([(seed, 0.0)]);
        while let Some((node, value)) = front.pop_front() {
            if values[node].is_none() {
                values[node] = Some(value);
                front.extend(edges[node].iter().map(|&(next, rise)| (next, value + rise)));
            }
        }
    }
    values.into_iter().map(Option::unwrap_or_default).collect()
}
