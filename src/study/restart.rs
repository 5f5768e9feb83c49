//! Whether a case may continue from a checkpoint, and what its user should know if it does.

use std::collections::BTreeSet;

use toml::{Table, Value};

use super::options::Precision;
use super::simulation::{Resumed, Simulation};
use crate::case::closure::{Closure, NU_TILDE};
use crate::error::{Error, Result};
use crate::output::checkpoint::{Checkpoint, Found};
use crate::solver::flood::MAX_DEPTH_ARRAY;

const BEGIN_AGAIN: &str =
    "or begin again, with another --out or with --force in place of --restart";

pub fn resume(simulation: &mut Simulation, found: &Found) -> Result<()> {
    let Checkpoint { run, snapshot, .. } = &found.checkpoint;
    check(simulation, &found.checkpoint)?;
    simulation.solver.restore(&simulation.discretization, snapshot)?;
    simulation.stepping_seconds = run.stepping_seconds;

    let mut changed = Vec::new();
    let [old, new] = [&run.case, &simulation.discretization.problem.as_run]
        .map(|text| Value::Table(text.parse().unwrap_or_default()));
    find_changes("", Some(&old), Some(&new), &mut changed);
    let is_expected = |key: &String| {
        ["time.end", "time.steps", "time.steady", "time.residual"].contains(&key.as_str())
            || key.starts_with("output.")
            || key.starts_with("mesh.")
    };
    changed.retain(|key| !is_expected(key));
    let mut warnings = Vec::from_iter(found.warning.clone());
    if changed.is_empty() {
        simulation.is_steady = simulation.test_steady()?;
    } else {
        simulation.solver.renew_convergence();
        let ignored = changed.iter().any(|key| key.starts_with("initial."));
        warnings.push(format!(
            "the case has changed since the checkpoint, in {}{}",
            changed.join(", "),
            if ignored { "; a restart does not use [initial]" } else { "" }
        ));
    }
    let (time, wanted) = (simulation.time(), simulation.discretization.problem.output.average_from);
    let earlier = snapshot.progress.average.map(|window| window.wanted_from);
    if let Some(from) =
        wanted.filter(|&from| wanted != earlier && (from < time || earlier.is_some()))
    {
        warnings.push(format!(
            "`output.average_from` is new, so the averages begin at t = {}",
            from.max(time)
        ));
    }
    simulation.resumed = Some(Resumed { step: simulation.steps(), warnings });
    Ok(())
}

fn check(
    simulation: &Simulation,
    Checkpoint { run, mesh, snapshot, .. }: &Checkpoint,
) -> Result<()> {
    let problem = &simulation.discretization.problem;
    if let Some(difference) = mesh.difference(&problem.mesh) {
        return Err(Error::input(format!("the checkpoint is of another mesh: {difference}"))
            .cure(format!("give the same [mesh] and --set as before, {BEGIN_AGAIN}")));
    }
    if run.model != problem.model {
        let [old, new] = [run.model, problem.model]
            .map(|model| Value::try_from(model).map_or(String::new(), |table| table.to_string()));
        return Err(Error::input(format!(
            "the checkpoint is of other equations: {old}, and the case has {new}"
        ))
        .cure(format!("give the same [model] as before, {BEGIN_AGAIN}")));
    }
    if snapshot.arrays.contains_key(MAX_DEPTH_ARRAY) && problem.terrain.is_none() {
        return Err(Error::input("the checkpoint is of water on terrain, and the case has none")
            .cure(format!("give the same [model] as before, or `bed = 0`; {BEGIN_AGAIN}")));
    }
    if snapshot.progress.convergence.is_some() != problem.scheme.is_local() {
        return Err(Error::input(
            "the checkpoint and the case differ in `time.local`, and local steps have no time",
        )
        .cure("start a new run from the old one's fields, with `initial.from` and another --out"));
    }
    let (time, steps, (end, last_step)) =
        (snapshot.progress.time, snapshot.progress.steps, simulation.end());
    if time > end || steps > last_step {
        let key = if time > end { "time.end" } else { "time.steps" };
        return Err(Error::input(format!(
            "the checkpoint is at t = {time} and step {steps}, beyond `{key}`"
        ))
        .cure(format!("raise `{key}`, {BEGIN_AGAIN}")));
    }
    if let (Some(window), None) = (snapshot.progress.average, problem.output.average_from) {
        return Err(Error::input("the checkpoint has time averages, which this case would drop").cure(format!(
            "keep them with `output.average_from = {}`, or give another time to begin them anew", window.wanted_from
        )));
    }
    let (stored, wanted) = (scalar_names(&run.case), &problem.output.scalar_names);
    if let Some(name) = stored.iter().find(|name| !wanted.contains(name)) {
        let kept = if name == NU_TILDE { "`model.turbulence`" } else { "its [[scalar]]" };
        return Err(Error::input(format!(
            "the checkpoint has the scalar `{name}`, which this case would drop"
        ))
        .cure(format!("keep {kept}, {BEGIN_AGAIN}")));
    }
    let keeps_averages = snapshot
        .progress
        .average
        .is_some_and(|window| Some(window.wanted_from) == problem.output.average_from);
    if keeps_averages && stored != *wanted {
        return Err(Error::input("the checkpoint's time averages are of another list of scalars")
            .cure("give `output.average_from` another time, to begin them anew"));
    }
    let is_single = simulation.platform().precision == Precision::F32;
    if is_single && snapshot.arrays.values().flatten().any(|&value| (value as f32).is_infinite()) {
        return Err(Error::input("the checkpoint's values are too large for f32")
            .cure("use --precision f64"));
    }
    Ok(())
}

fn scalar_names(case: &str) -> Vec<String> {
    let case: Table = case.parse().unwrap_or_default();
    let scalars = case.get("scalar").and_then(Value::as_array).into_iter().flatten();
    let mut names: Vec<_> =
        scalars.filter_map(|scalar| Some(scalar.get("name")?.as_str()?.to_owned())).collect();
    let turbulence = case.get("model").and_then(|model| model.get("turbulence")?.as_str());
    let closure = Closure::ALL.into_iter().find(|closure| Some(closure.name()) == turbulence);
    closure.inspect(|closure| closure.add_scalars(&mut names));
    names
}

/// Adds the dotted keys whose values differ.
fn find_changes(key: &str, old: Option<&Value>, new: Option<&Value>, changed: &mut Vec<String>) {
    let none = Table::new();
    let tables = [old, new].map(|value| value.map_or(Some(&none), Value::as_table));
    let [Some(old_table), Some(new_table)] = tables else {
        return changed.extend((old != new).then(|| key.to_owned()));
    };
    for inner in old_table.keys().chain(new_table.keys()).collect::<BTreeSet<_>>() {
        let path = if key.is_empty() { inner.clone() } else { format!("{key}.{inner}") };
        find_changes(&path, old_table.get(inner), new_table.get(inner), changed);
    }
}
