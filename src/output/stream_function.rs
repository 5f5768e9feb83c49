//! The stream function of plane incompressible flow: u = ∂ψ/∂y, v = −∂ψ/∂x.

use std::collections::VecDeque;

use crate::discrete::Discretization;

/// ψ at the nodes, by adding up the fluxes across the edges from the lowest, leftmost node.
/// It is `None` for other flows.
pub fn stream_function(discretization: &Discretization, state: &[f64]) -> Option<Vec<f64>> {
    let mesh = discretization.mesh();
    if !discretization.constants.is_incompressible || mesh.dimension() != 2 {
        return None;
    }
    // Each node's neighbours, with the rise of ψ towards them.
    let mut edges = vec![Vec::new(); mesh.nodes.len()];
    for (cell, slot) in mesh.half_faces() {
        let ends: Vec<usize> = mesh.face_corners(cell, slot).map(|node| node as usize).collect();
        let velocity =
            discretization.face_velocity(state, discretization.numbering.face(cell, slot));
        edges[ends[0]].push((ends[1], velocity.dot(mesh.face_normal(cell, slot))));
    }
    let mut seeds: Vec<usize> = (0..edges.len()).filter(|&node| !edges[node].is_empty()).collect();
    seeds.sort_by(|&a, &b| mesh.nodes[a].element_sum().total_cmp(&mesh.nodes[b].element_sum()));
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
    Some(values.into_iter().map(Option::unwrap_or_default).collect())
}
