//! Each command's report, as text.

use std::path::Path;

use indicatif::HumanBytes;

use crate::case::builtin;
use crate::gpu::adapter::AdapterReport;
use crate::mesh::describe_coordinates;
use crate::mesh::report::{Extent, MeshReport};
use crate::output::run_folder::{REPORT, SERIES};
use crate::study::check::Check;
use crate::study::compare::Comparison;
use crate::{Recovery, Summary};

pub fn summary(summary: &Summary, out: &Path) -> String {
    let Summary { stepping_seconds, setup_seconds, .. } = summary;
    let mut lines = vec![format!(
        "{}, in {stepping_seconds:.2} s{} (set-up {setup_seconds:.2} s)",
        summary.outcome(),
        if summary.restarted_from_step.is_some() { " over all its runs" } else { "" }
    )];
    for (field, norms) in &summary.errors {
        lines.push(format!(
            "{field:<8} error: L1 {:.3e}  L2 {:.3e}  max {:.3e}",
            norms.l1, norms.l2, norms.linf
        ));
    }
    let Recovery { first_order_cells, shortened_steps } = summary.recovery;
    if first_order_cells + shortened_steps > 0 {
        lines.push(format!("to stay positive: first order in a cell {first_order_cells} times, a step halved {shortened_steps} times"));
    }
    if let Some(balance) = &summary.mass_balance {
        let flows: Vec<_> = balance
            .boundaries
            .iter()
            .map(|(name, flow)| format!("{name} {:.4e}", flow.mass_flow))
            .collect();
        let flows = (!flows.is_empty()).then(|| format!("mass flow out: {}; ", flows.join(", ")));
        let rain = balance.rain.map(|rain| format!("the rain has added {rain:.4e}; "));
        let [flows, rain] = [flows, rain].map(Option::unwrap_or_default);
        lines.push(format!("{flows}{rain}the balance closes to {:.1e}", balance.relative_error));
    }
    lines.extend(summary.solves().map(|(name, iterations)| format!("{name} solve: {iterations}")));
    let of_probes = if summary.monitors.keys().any(|name| name.ends_with(".bed")) {
        ".level"
    } else {
        ".pressure"
    };
    for (name, monitor) in summary.monitors.iter().filter(|(name, _)| {
        [".cd", ".cl", ".cm", ".fx", ".fy", of_probes].iter().any(|end| name.ends_with(end))
    }) {
        if summary.residual.is_some() {
            lines.push(format!("{name}: {:.6e}", monitor.last));
            continue;
        }
        let strouhal =
            monitor.strouhal.map_or(String::new(), |number| format!("  Strouhal {number:.4}"));
        lines.push(format!(
            "{name}: last {:.6e}  mean {:.6e}  min {:.6e}  max {:.6e}{strouhal}",
            monitor.last, monitor.mean, monitor.min, monitor.max
        ));
    }
    if let (Some(min), Some(max)) =
        (summary.stream_function.get("min"), summary.stream_function.get("max"))
    {
        lines.push(format!("stream function: min {min:.6e}  max {max:.6e}"));
    }
    let [report, series] = [REPORT, SERIES].map(|name| out.join(name));
    lines.push(format!(
        "open {} in a browser, or {} in ParaView",
        report.display(),
        series.display()
    ));
    if !summary.completed {
        lines.push("add --restart to the same command to go on".to_owned());
    }
    lines.join("\n")
}

pub fn check(check: &Check) -> String {
    let bound = if check.local { "at most" } else { "about" };
    [
        mesh(&check.mesh),
        format!("memory:      {} on the back end", HumanBytes(check.memory_bytes as u64)),
        format!(
            "time step:   {} (CFL {:.2}){}",
            if check.local { "local".to_owned() } else { format!("{:.3e}", check.first_dt) },
            check.first_cfl,
            check.estimated_steps.map_or(String::new(), |steps| format!(", {bound} {steps} steps"))
        ),
        "the case is valid".to_owned(),
    ]
    .join("\n")
}

pub fn mesh(mesh: &MeshReport) -> String {
    let quality = &mesh.quality;
    let point = describe_coordinates;
    let extent = |extent: &Extent| format!("from {} to {}", point(&extent.min), point(&extent.max));
    let types: Vec<_> =
        mesh.cell_types.iter().map(|(name, count)| format!("{name} {count}")).collect();
    let mut lines = vec![
        format!("cells:       {} in {}D ({})", mesh.cells, mesh.dimension, types.join(", ")),
        format!("faces:       {}, with {} on the boundary", mesh.faces, mesh.boundary_faces),
        format!("extent:      {}", extent(&mesh.extent)),
        format!(
            "measure:     {}, in cells from {:.3e} to {:.3e}",
            mesh.measure as f32, quality.min_cell_measure, quality.max_cell_measure
        ),
        format!(
            "quality:     aspect ratio up to {:.2}, non-orthogonality up to {:.1} degrees",
            quality.max_aspect_ratio, quality.max_non_orthogonality
        ),
        format!(
            "worst cell:  scaled Jacobian {:.3}, {}",
            quality.min_scaled_jacobian, quality.worst_cell
        ),
    ];
    if mesh.given.turned_cells > 0 {
        lines.push(format!(
            "turned:      {} cells that were clockwise or inverted",
            mesh.given.turned_cells
        ));
    }
    for ((name, faces), (_, own)) in mesh.boundaries.iter().zip(&mesh.boundary_extents) {
        lines.push(format!("boundary:    {name} ({faces} faces), {}", extent(own)));
    }
    lines.extend(mesh.periodic.iter().map(|shift| {
        format!(
            "periodic:    by {}; a case joins these faces unless it sets mesh.periodic",
            point(shift)
        )
    }));
    lines.join("\n")
}

pub fn comparison(comparison: &Comparison) -> String {
    let Comparison { case, platform, cells, steps, tolerance, .. } = comparison;
    let mut lines = vec![
        format!("device: {platform}"),
        format!("case:   {case}, {cells} cells, {steps} steps"),
        "largest difference from the scalar f64 reference, relative to the field's size:"
            .to_owned(),
    ];
    lines.extend(
        comparison
            .differences
            .iter()
            .map(|(field, difference)| format!("  {field:<9}{difference:.2e}")),
    );
    if let Some(found) = &comparison.by_kernel {
        lines.push("after each kernel, from the reference's values:".to_owned());
        lines.extend(found.kernels.iter().map(|kernel| {
            format!(
                "  {:<18}{:.2e}  in {} launches",
                kernel.name, kernel.difference, kernel.launches
            )
        }));
        lines.extend(
            found.first_wrong_kernel.map(|name| format!("the first kernel that differs: {name}")),
        );
    }
    lines.push(format!(
        "{}: the tolerance is {tolerance:e}",
        if comparison.passed { "passed" } else { "FAILED" }
    ));
    lines.join("\n")
}

pub fn cases() -> String {
    let line = |(name, text): &(&str, &str)| format!("{name:<21}{}", builtin::description(text));
    builtin::CASES.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub fn devices(adapters: &[AdapterReport]) -> String {
    let line = |adapter: &AdapterReport| {
        let AdapterReport { index, name, api, driver, .. } = adapter;
        let kind = if adapter.software { "software" } else { "hardware" };
        let precisions = if adapter.f64 { "f32 and f64" } else { "f32" };
        let extras = [(adapter.subgroups, ", subgroups"), (adapter.timestamps, ", timestamps")];
        let extras: String = extras.iter().filter(|extra| extra.0).map(|extra| extra.1).collect();
        format!(
            "{index}: {name}\n   {kind}, {api}, {driver}\n   {precisions}{extras}, {} buffers of up to {}",
            adapter.max_storage_buffers,
            HumanBytes(adapter.max_buffer_bytes)
        )
    };
    let mut lines: Vec<String> = adapters.iter().map(line).collect();
    if adapters.iter().all(|adapter| adapter.software) {
        lines.push("no hardware GPU was found: runs use the CPU".to_owned());
    }
    lines.join("\n")
}
