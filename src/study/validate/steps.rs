//! Incompressible flow over a backward-facing step.

use glam::DVec3;

use super::finding::Tolerance::{AtMost, None as Shown, Relative};
use super::lab::Lab;
use super::measure::{Streams, crossings};
use crate::error::Result;

/// Streamlines for a channel with that flow rate, closer together in its bubbles.
fn levels(flow: f64) -> impl Iterator<Item = f64> {
    let bubble = [0.0003, 0.004, 0.012, 0.025, 0.045, 0.07, 0.1, 0.14];
    let outside = bubble.into_iter().flat_map(|share| [-share, 1.0 + share]);
    outside.chain((1..8).map(|line| f64::from(line) / 8.0)).map(move |share| share * flow)
}

pub fn paper(lab: &mut Lab) -> Result<()> {
    const FLOW: f64 = 2.0 / 3.0;
    let mut strengths = Vec::new();
    for scheme in ["upwind", "centered", "muscl"] {
        // The paper has the two linear schemes implicit, which takes three times as long.
        let overrides = format!(
            "solver.tolerance=1e-6; scheme.convection={scheme}; scheme.implicit_convection={}",
            lab.is_full && scheme != "muscl"
        );
        let mut simulation = lab.solve("backward-step", &overrides)?;
        let streams = Streams::of(&mut simulation)?;
        let [first, upper] = streams.extremes();
        let beyond =
            streams.nodes().filter(|node| node.x > upper.x).map(|node| node.z).fold(0.0, f64::min);
        lab.note(format!("{scheme}: ψ of the first vortex"), first.z, None, Shown);
        lab.note(
            format!("{scheme}: ψ of the upper vortex, less the wall's"),
            upper.z - FLOW,
            None,
            Shown,
        );
        lab.note(format!("{scheme}: ψ of the third vortex"), beyond, None, Shown);
        strengths.push(beyond);
        lab.figure.add_row([streams.map(format!("{scheme}: streamlines at t = 20"), levels(FLOW))]);
    }
    // The paper has pictures alone: upwind nearly loses this vortex, and the other two look alike.
    lab.note("third vortex, upwind over MUSCL", strengths[0] / strengths[2], None, AtMost(0.5));
    lab.note("third vortex, centered over MUSCL", strengths[1] / strengths[2], 1.0, Relative(0.5));
    Ok(())
}

/// Where the shear on the wall at height `wall` changes its sign, from ψ on the next two rows.
fn shear_reversals(streams: &Streams, wall: f64) -> Vec<f64> {
    let mut nodes: Vec<DVec3> =
        streams.nodes().map(|node| node.with_y((node.y - wall).abs())).collect();
    nodes.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let shear = |column: &[DVec3]| {
        let &[on_wall, first, second] = column.first_chunk()?;
        // ψ = a y² + b y³, and the shear has the sign of a.
        let part = |near: DVec3, far: DVec3| (near.z - on_wall.z) * far.y.powi(3);
        Some([on_wall.x, part(first, second) - part(second, first)])
    };
    let along: Vec<_> = nodes.chunk_by(|a, b| a.x == b.x).filter_map(shear).collect();
    // The corner at the foot of the step has eddies of its own.
    crossings(&along, 0.0).into_iter().filter(|&x| x > 1.0).collect()
}

/// The references are Gartling's (1990), in heights of the channel.
pub fn gartling(lab: &mut Lab) -> Result<()> {
    let mut simulation = lab.solve("gartling", lab.pick("mesh.box.cells=[120,40]", ""))?;
    let streams = Streams::of(&mut simulation)?;
    let (lower, upper) = (shear_reversals(&streams, -0.5), shear_reversals(&streams, 0.5));
    for (quantity, ours, reference) in [
        ("lower reattachment", lower.first(), 6.10),
        ("upper separation", upper.first(), 4.85),
        ("upper reattachment", upper.get(1), 10.48),
    ] {
        lab.note(quantity, ours.copied().unwrap_or(f64::NAN), reference, Relative(0.03));
    }
    lab.figure.add_row([streams.map("Streamlines", levels(0.5)).within([0.0, -0.5], [12.0, 0.5])]);
    Ok(())
}
