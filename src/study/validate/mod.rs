//! The validation suite: real cases, beside published values and exact solutions.

mod accuracy;
mod blasts;
mod cavity;
mod cylinders;
pub mod finding;
mod heat;
mod lab;
mod measure;
mod record;
mod rough;
mod shocked_cylinders;
mod slow;
mod steady;
mod steps;
mod taylor_green;
mod terrain;
mod tubes;
mod turbulence;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use serde::Serialize;

use super::machine::Machine;
use super::options::{Backend, Options, Platform};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::output::directory::Directory;
use finding::{Finding, Verdict};
use lab::Lab;

#[derive(Serialize)]
pub struct Study {
    pub name: &'static str,
    pub description: &'static str,
    #[serde(skip)]
    run: fn(&mut Lab) -> Result<()>,
}

macro_rules! studies {
    ($($name:literal, $run:path, $description:literal;)*) => {
        &[$(Study { name: $name, description: $description, run: $run }),*]
    };
}

/// The longest come first, so that several threads finish together.
pub const STUDIES: &[Study] = studies![
    "paper-cavity", cavity::paper, "The cavity at Re = 5000 with preset paper, against the paper's tables";
    "cavity", cavity::default, "The cavity at Re = 5000, against Bruneau and Saad, and Erturk";
    "gartling", steps::gartling, "The backward step at Re = 800, against Gartling";
    "taylor-green", taylor_green::dissipation, "The Taylor-Green vortex at Re = 1600, against a spectral solution";
    "paper-cylinder", cylinders::paper, "The cylinder at Re = 500 with preset paper, against the paper's tables";
    "dfg", cylinders::dfg, "The cylinder benchmarks of Schäfer and Turek";
    "paper-step", steps::paper, "The backward step at Re = 1000 with preset paper";
    "aerofoil", steady::aerofoil, "The NACA 0012 at Mach 0.8 and 0.5, by local steps";
    "heat", heat::heat, "De Vahl Davis's heated cavity, and Couette flow with a viscosity that varies";
    "shock-tubes", tubes::default, "Toro's tests, LeBlanc's tube and a dam break, against their exact solutions";
    "strong-shocks", blasts::strong_shocks, "Sedov, Noh, Woodward and Colella, the double Mach reflection and the forward step";
    "rough", rough::vortices, "Errors and orders on rough meshes of every shape";
    "vortex", accuracy::vortices, "Errors and orders on inviscid vortices, against PyClaw's";
    "paper-shocked-cylinders", shocked_cylinders::paper, "Mach 2 shocks on a cylinder with preset paper";
    "ducts", steady::ducts, "A nozzle against quasi-1D theory, and the entropy's order on a bump";
    "bodies-of-revolution", steady::bodies_of_revolution, "A cone against Taylor and Maccoll, and a sphere against Billig";
    "turbulence", turbulence::models, "A turbulent plate against NASA's and the law of the wall, and large eddies in a channel";
    "implicit-sound", slow::implicit_acoustics, "Gresho's vortex down to Mach 0.001, and shock tubes, with implicit acoustics";
    "terrain", terrain::exact_solutions, "Dry land, a bed, friction and rain, against Ritter, Thacker, MacDonald and other exact solutions";
    "paper-vortex", accuracy::paper_vortex, "Orders on the viscous vortex with preset paper";
    "paper-toro3", tubes::paper, "Toro's test 3 with preset paper";
    "sod", accuracy::sod, "Sod's tube on 256 cells, against PyClaw";
];

/// What to run, and where to put the results.
pub struct Request<'a> {
    /// All studies if empty.
    pub names: &'a [String],
    pub is_full: bool,
    /// Applied to every case, after the study's own.
    pub overrides: &'a [String],
    pub out: Option<&'a Path>,
    pub replaces: bool,
}

#[derive(Serialize)]
pub struct Validation {
    #[serde(flatten)]
    pub platform: Platform,
    pub full: bool,
    pub out: PathBuf,
    pub studies: Vec<Outcome>,
    pub passed: bool,
}

#[derive(Serialize)]
pub struct Outcome {
    #[serde(flatten)]
    pub study: &'static Study,
    /// What the user has changed in its cases.
    pub overrides: Vec<String>,
    pub findings: Vec<Finding>,
    /// Why the study stopped early.
    pub failure: Option<String>,
    pub seconds: f64,
    pub passed: bool,
}

/// A suite that is ready to run.
pub struct Suite<'a> {
    pub platform: Platform,
    pub studies: Vec<&'static Study>,
    request: Request<'a>,
    options: &'a Options,
    out: PathBuf,
}

impl<'a> Suite<'a> {
    pub fn new(request: Request<'a>, options: &'a Options) -> Result<Self> {
        let known: Vec<&str> = STUDIES.iter().map(|study| study.name).collect();
        if let Some(name) = request.names.iter().find(|name| !known.contains(&name.as_str())) {
            return Err(
                Error::input(format!("there is no study `{name}`")).cure(suggest(name, &known))
            );
        }
        let is_wanted = |study: &&Study| {
            request.names.is_empty() || request.names.iter().any(|name| name == study.name)
        };
        let studies: Vec<_> = STUDIES.iter().filter(is_wanted).collect();
        let platform = Machine::new(options)?.platform();
        let size = if request.is_full { "-full" } else { "" };
        let folder = format!("validation-{:?}-{:?}{size}", platform.backend, platform.precision);
        let out = request
            .out
            .map_or_else(|| Path::new("out").join(folder.to_lowercase()), Path::to_owned);
        Directory::new(&out)
            .claim(studies.iter().flat_map(|study| files(study)), request.replaces)?;
        Ok(Self { platform, studies, request, options, out })
    }

    /// `finished` sees each study as it ends.
    pub fn run(self, finished: impl Fn(&Outcome) + Sync) -> Result<Validation> {
        // Small cases gain less from threads than from running side by side.
        let threads = self.platform.threads;
        let workers =
            if self.platform.backend == Backend::Gpu { 1 } else { threads.min(self.studies.len()) };
        // What the report says of the device must hold for every study.
        let options =
            self.options.clone().backend(self.platform.backend).threads(threads / workers);
        let next = AtomicUsize::new(0);
        let work = || -> Result<Vec<Outcome>> {
            let mut outcomes = Vec::new();
            while let Some(study) = self.studies.get(next.fetch_add(1, Ordering::Relaxed)) {
                let outcome = self.run_study(study, &options);
                outcomes.push(
                    outcome
                        .inspect_err(|_| next.store(STUDIES.len(), Ordering::Relaxed))
                        .inspect(&finished)?,
                );
            }
            Ok(outcomes)
        };
        let parts: Result<Vec<_>> = std::thread::scope(|scope| {
            let running: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            running
                .into_iter()
                .map(|worker| {
                    worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
                .collect()
        });
        let mut studies: Vec<Outcome> = parts?.into_iter().flatten().collect();
        studies.sort_by_key(|outcome| outcome.study.name);
        let passed = studies.iter().all(|outcome| outcome.passed);
        Ok(Validation {
            platform: self.platform,
            full: self.request.is_full,
            out: self.out,
            studies,
            passed,
        })
    }

    /// A run that fails is a miss; only wrong input ends the suite.
    fn run_study(&self, study: &'static Study, options: &Options) -> Result<Outcome> {
        let started = Instant::now();
        let mut lab = Lab::new(options, self.request.is_full, self.request.overrides);
        let failure = match (study.run)(&mut lab) {
            Err(error) if error.kind() == ErrorKind::Input => return Err(error),
            result => result.err().map(|error| error.to_string()),
        };
        let Lab { mut findings, figure, .. } = lab;
        for finding in &mut findings {
            finding.hold_to(record::error_limit(self.request.is_full, study.name, finding));
        }
        let passed =
            failure.is_none() && findings.iter().all(|finding| finding.verdict != Verdict::Miss);
        let outcome = Outcome {
            study,
            overrides: self.request.overrides.to_vec(),
            findings,
            failure,
            seconds: started.elapsed().as_secs_f64(),
            passed,
        };

        let (directory, [report, picture]) = (Directory::new(&self.out), files(study));
        directory.write_json(&report, &outcome)?;
        if figure.is_empty() {
            // An earlier run's picture must not pass for this one's.
            directory.remove(&picture)?;
        } else {
            directory.write(&picture, |file| figure.write_png(file))?;
        }
        Ok(outcome)
    }
}

fn files(study: &Study) -> [String; 2] {
    ["json", "png"].map(|extension| format!("{}.{extension}", study.name))
}
