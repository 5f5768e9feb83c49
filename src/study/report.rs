//! What `report.html` says.

use super::summary::Summary;
use crate::case::Problem;
use crate::error::{Error, Result};
use crate::output::directory::Directory;
use crate::output::page::Page;
use crate::output::picture::label;
use crate::output::run_folder::{
    ANIMATION, BLOW_UP_PICTURE, HISTORY_PICTURE, LINES_PICTURE, MEAN_PICTURE, REPORT,
    close_up_name, picture_name,
};

/// A page of a run that goes on asks the browser for itself this often.
pub const RELOAD_SECONDS: u32 = 3;

pub enum Standing<'a> {
    /// With how far it has come.
    Running(String),
    /// With its outcome.
    Ended(String),
    Failed(&'a Error),
}

/// The page holds the pictures that are in the folder. `summary` is of the state that they show.
pub fn write(
    directory: &Directory,
    problem: &Problem,
    standing: Standing,
    warnings: &[String],
    summary: Option<&Summary>,
) -> Result<()> {
    let is_running = matches!(standing, Standing::Running(_));
    let mut page = Page::new(&problem.name, is_running.then_some(RELOAD_SECONDS));
    let (mesh, version) = (&problem.mesh, env!("CARGO_PKG_VERSION"));
    let subject =
        format!("dualflux {version}: {} cells in {}D", mesh.whole.cells(), mesh.dimension());
    match standing {
        Standing::Ended(outcome) => page.element("p", &format!("{subject}, {outcome}.")),
        Standing::Running(progress) => {
            let shown = summary
                .map_or("The first pictures and figures are yet to come".to_owned(), |summary| {
                    format!("The pictures and figures are of step {}", summary.steps)
                });
            page.element("p", &format!("{subject}."));
            page.notice(
                "running",
                &format!(
                    "Running: {progress}.
{shown}. If this text stands still, the run has been killed."
                ),
            );
        }
        Standing::Failed(error) => {
            page.element("p", &format!("{subject}."));
            page.notice("failed", &format!("The run has failed: {error}"));
        }
    }
    warnings.iter().for_each(|warning| page.notice("warning", &format!("Warning: {warning}")));
    add_pictures(&mut page, directory, problem);
    summary.iter().for_each(|summary| add_figures(&mut page, summary));
    page.element("h2", "The case as run");
    page.element("pre", &problem.as_run);
    directory.write(REPORT, |file| file.write_all(page.finish().as_bytes()))
}

fn add_pictures(page: &mut Page, directory: &Directory, problem: &Problem) {
    if directory.is_inert {
        return;
    }
    let mut pictures = |heading: &str, names: Vec<String>| {
        let read =
            |name: &String| Some((name.clone(), std::fs::read(directory.path_of(name)).ok()?));
        for (index, (name, bytes)) in names.iter().filter_map(read).enumerate() {
            if index == 0 {
                page.element("h2", heading);
            }
            page.image(&name, &bytes);
        }
    };
    let fields = problem
        .output
        .quantities
        .iter()
        .map(|quantity| picture_name(quantity.name(&problem.output.scalar_names)));
    let bodies = problem.monitors.bodies();
    pictures("Where it failed", vec![BLOW_UP_PICTURE.to_owned()]);
    pictures("Bodies", bodies.iter().map(|(name, _)| close_up_name(name)).collect());
    pictures("Fields", fields.chain([MEAN_PICTURE, ANIMATION].map(String::from)).collect());
    pictures("Lines and surfaces", vec![LINES_PICTURE.to_owned()]);
    pictures("Histories", vec![HISTORY_PICTURE.to_owned()]);
}

fn add_figures(page: &mut Page, summary: &Summary) {
    let row = |name: &str, values: &[f64], digits| {
        let cells = values
            .iter()
            .map(|&value| if value.is_nan() { String::new() } else { label(value, digits) });
        [name.to_owned()].into_iter().chain(cells).collect::<Vec<_>>()
    };
    let columns = ["", "Last", "Mean", "Least", "Greatest", "Frequency", "Strouhal"];
    let columns = if summary.residual.is_some() { &columns[..2] } else { &columns };
    let monitors = summary.monitors.iter().map(|(name, each)| {
        let [frequency, strouhal] =
            [each.frequency, each.strouhal].map(|value| value.unwrap_or(f64::NAN));
        row(
            name,
            &[each.last, each.mean, each.min, each.max, frequency, strouhal][..columns.len() - 1],
            6,
        )
    });
    page.table("Probes and forces", columns, monitors);
    let errors = summary.errors.iter().map(|(name, norms)| row(name, &norms.to_array(), 4));
    page.table("Errors against the exact solution", &["", "L1", "L2", "Largest"], errors);
    let totals = summary.conservation.iter().map(|(name, drift)| {
        let meaning = match drift.is_conserved {
            true => "This is the conservation error.",
            false => "It may pass the boundary or come from a force, so this need not be an error.",
        };
        [row(&name.replace('_', " "), &[drift.relative_change], 3), vec![meaning.to_owned()]]
            .concat()
    });
    page.table(
        "Conservation",
        &["", "Largest relative change", ""],
        totals.filter(|_| summary.residual.is_none()),
    );
    if let Some(balance) = summary.mass_balance.as_ref().filter(|_| summary.residual.is_some()) {
        let flows = balance
            .boundaries
            .iter()
            .map(|(name, flow)| row(&format!("Out through {name}"), &[flow.mass_flow], 6));
        page.table(
            "Mass balance",
            &["", "Flow"],
            flows.chain([row("Net over gross", &[balance.relative_error], 2)]),
        );
    } else if let Some(balance) = &summary.mass_balance {
        let passed = balance.boundaries.iter().map(|(name, flow)| {
            row(&format!("Out through {name}"), &[flow.mass, flow.mass_flow], 6)
        });
        let rows = [row("At the start", &[balance.initial_mass, f64::NAN], 6)]
            .into_iter()
            .chain(
                balance.rain.map(|rain| row("In by rain and other sources", &[rain, f64::NAN], 6)),
            )
            .chain(passed)
            .chain([
                row("At the end", &[balance.final_mass, f64::NAN], 6),
                row("Relative error of the balance", &[balance.relative_error, f64::NAN], 2),
            ]);
        page.table("Mass balance", &["", "Mass", "Last flow"], rows);
    }
    page.table("Speed", &[], speed(summary).into_iter().map(|(name, value)| vec![name, value]));
}

fn speed(summary: &Summary) -> Vec<(String, String)> {
    let Summary { device, precision, threads, steps, stages, stepping_seconds, .. } = summary;
    let caveat = if summary.software_adapter {
        "; a software adapter, so this is not the speed of a GPU"
    } else {
        ""
    };
    let precision = format!("{precision:?}").to_lowercase();
    let mut rows = vec![
        ("Device", format!("{device}, {precision}, threads: {threads}{caveat}")),
        ("Set-up", format!("{} s", label(summary.setup_seconds, 3))),
        (
            "Stepping",
            format!("{} s for {steps} steps ({stages} stages)", label(*stepping_seconds, 3)),
        ),
    ];
    if summary.ranks > 1 {
        rows.insert(1, ("Ranks", summary.ranks.to_string()));
    }
    if *stages > 0 {
        let nanoseconds = 1e9 * stepping_seconds / (*stages as f64 * summary.cells as f64);
        rows.push(("Per cell and stage", format!("{} ns", label(nanoseconds, 3))));
    }
    if let Some(step) = summary.restarted_from_step {
        rows.push((
            "Restarted",
            format!(
                "at step {step}; the stepping time includes the runs before, on whatever device"
            ),
        ));
    }
    let solves =
        summary.solves().map(|(name, iterations)| (format!("The {name} solve"), iterations));
    rows.into_iter().map(|(name, value)| (name.to_owned(), value)).chain(solves).collect()
}
