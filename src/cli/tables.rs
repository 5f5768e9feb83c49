//! The reports of `converge` and `validate`, as text.

use crate::study::bench::{Benchmark, KernelReport, Speed};
use crate::study::converge::{Convergence, Level};
use crate::study::validate::finding::{Finding, Tolerance, Verdict};
use crate::study::validate::{Outcome, STUDIES, Study, Validation};

/// Aligns the first column to the left, and the others to the right.
fn table(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cell = |(column, text): (usize, &String)| match column {
            0 => format!("  {text:<0$}", width(column)),
            _ => format!("  {text:>0$}", width(column)),
        };
        row.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

fn heading(names: &[&str]) -> Vec<Vec<String>> {
    vec![names.iter().map(|&name| name.to_owned()).collect()]
}

/// With that many significant digits; a dash for what is missing.
fn number(value: impl Into<Option<f64>>, digits: usize) -> String {
    match value.into().filter(|value| value.is_finite()) {
        None => "-".to_owned(),
        Some(0.0) => "0".to_owned(),
        Some(value) if (1e-2..1e4).contains(&value.abs()) => {
            format!("{value:.*}", (digits as f64 - 1.0 - value.abs().log10().floor()) as usize)
        }
        Some(value) => format!("{value:.*e}", digits - 1),
    }
}

/// A level as it ends, so that a long study that is stopped has still said something.
pub fn level(level: &Level) -> String {
    let errors =
        level.errors.iter().map(|(field, norms)| format!(", L1 of the {field} {:.3e}", norms.l1));
    format!(
        "{} cells: {} steps in {:.2} s{}",
        level.cells,
        level.steps,
        level.stepping_seconds,
        errors.collect::<String>()
    )
}

pub fn convergence(convergence: &Convergence) -> String {
    let (levels, mut parts) = (&convergence.levels, Vec::new());
    for field in levels[0].errors.keys() {
        let mut rows = heading(&["cells", "h", "L1", "order", "L2", "order", "max", "order"]);
        for level in levels {
            let mut row = vec![level.cells.to_string(), format!("{:.3e}", level.h)];
            let errors = level.errors[field].to_array();
            let orders = level.orders.get(field).map(|orders| orders.to_array());
            for (norm, error) in errors.into_iter().enumerate() {
                row.extend([format!("{error:.3e}"), number(orders.map(|orders| orders[norm]), 3)]);
            }
            rows.push(row);
        }
        parts.push(format!("error of the {field}\n{}", table(&rows)));
    }
    if parts.is_empty() {
        let mut rows = heading(&["cells"]);
        rows[0].extend(
            levels
                .iter()
                .map(|level| level.cells.to_string())
                .chain(["order", "limit"].map(str::to_owned)),
        );
        for (name, finest) in &levels[levels.len() - 1].quantities {
            let values = levels.iter().map(|level| number(level.quantities[name].value, 6));
            let estimates = [number(finest.order, 3), number(finest.extrapolated, 6)];
            rows.push([name.clone()].into_iter().chain(values).chain(estimates).collect());
        }
        parts.push(format!(
            "at the end; probes and forces are means over time, unless the run became steady\n{}",
            table(&rows)
        ));
    }
    parts.join("\n")
}

pub fn outcome(outcome: &Outcome) -> String {
    let mut rows = heading(&["", "dualflux", "reference", "tolerance", "error limit", "verdict"]);
    rows.extend(outcome.findings.iter().map(finding));
    let rows =
        if outcome.findings.is_empty() { String::new() } else { format!("\n{}", table(&rows)) };
    let failure =
        outcome.failure.as_ref().map_or(String::new(), |error| format!("\n  MISS: {error}"));
    format!("\n{}: {}{rows}{failure}", outcome.study.name, outcome.study.description)
}

fn finding(finding: &Finding) -> Vec<String> {
    let tolerance = match finding.tolerance {
        Tolerance::Relative(share) => format!("± {}%", (100.0 * share) as f32),
        Tolerance::Absolute(distance) => format!("± {}", number(distance, 2)),
        Tolerance::AtMost(bound) => format!("≤ {}", number(bound, 2)),
        Tolerance::AtLeast(bound) => format!("≥ {}", number(bound, 2)),
        Tolerance::Positive => "> 0".to_owned(),
        Tolerance::None => String::new(),
    };
    let verdict = match finding.verdict {
        Verdict::Pass => "pass",
        Verdict::Miss if finding.has_grown() => "MISS: the error has grown",
        Verdict::Miss => "MISS",
        Verdict::Shown => "",
    };
    vec![
        finding.quantity.clone(),
        number(finding.ours, 4),
        number(finding.reference, 4),
        tolerance,
        finding.error_limit.map_or(String::new(), |limit| number(limit, 2)),
        verdict.to_owned(),
    ]
}

pub fn validation(validation: &Validation) -> String {
    let missed: Vec<&str> = validation
        .studies
        .iter()
        .filter(|outcome| !outcome.passed)
        .map(|outcome| outcome.study.name)
        .collect();
    let verdict = if validation.passed {
        "passed".to_owned()
    } else {
        format!("FAILED: {}", missed.join(", "))
    };
    format!("\nthe results are in {}\n{verdict}", validation.out.display())
}

pub fn studies() -> String {
    let line = |study: &Study| format!("{:<25}{}", study.name, study.description);
    STUDIES.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub fn benchmark(benchmark: &Benchmark) -> String {
    let Benchmark { speed, platform, .. } = benchmark;
    let rate = |speed: &Speed| {
        format!(
            "{:.2} ns per cell and stage, {:.1} million a second",
            speed.ns_per_cell_stage,
            speed.cell_stages_per_second / 1e6
        )
    };
    let mut lines = vec![
        format!("set-up: {:.2} s", benchmark.setup_seconds),
        format!(
            "steps:  {} ({} stages) in {:.3} s",
            speed.steps, speed.stages, speed.stepping_seconds
        ),
        format!("speed:  {}", rate(speed)),
    ];
    lines.extend(
        benchmark
            .cpu
            .iter()
            .map(|cpu| format!("cpu:    {}, on {}", rate(&cpu.speed), cpu.platform)),
    );
    lines.push(format!("memory: {:.0} bytes per cell on the back end", benchmark.bytes_per_cell));
    lines.push(format!(
        "copy:   {:.1} GB/s, read and written",
        benchmark.copy_bytes_per_second / 1e9
    ));
    lines.push(format!(
        "\n{:<24}{:>9}{:>16}{:>13}{:>19}",
        "in each stage", "launches", "bytes per cell", "ns per cell", "share of the copy"
    ));
    let whole = KernelReport {
        name: "all",
        launches_per_stage: benchmark.launches_per_stage,
        bytes_moved_per_cell_stage: benchmark.bytes_moved_per_cell_stage,
        ns_per_cell_stage: Some(speed.ns_per_cell_stage * platform.ranks as f64),
        bandwidth_share: Some(benchmark.bandwidth_share),
    };
    for kernel in benchmark.kernels.iter().chain([&whole]) {
        let time = kernel.ns_per_cell_stage.map_or("-".to_owned(), |time| format!("{time:.2}"));
        let share =
            kernel.bandwidth_share.map_or("-".to_owned(), |share| format!("{:.0}%", 100.0 * share));
        let KernelReport { name, launches_per_stage, bytes_moved_per_cell_stage: bytes, .. } =
            kernel;
        lines
            .push(format!("{name:<24}{launches_per_stage:>9.1}{bytes:>16.1}{time:>13}{share:>19}"));
    }
    if platform.ranks > 1 {
        lines.push("\nthe table is that of the first rank, for each of its cells".to_owned());
    }
    if platform.software_adapter {
        lines.push(
            "\na software adapter runs the shaders on the CPU: this is not the speed of a GPU"
                .to_owned(),
        );
    }
    lines.join("\n")
}
