//! The files of a run, and who may replace them.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use super::checkpoint;
use super::directory::{Directory, PARTIAL};
use super::{pieces, rasters, samples};
use crate::case::Problem;
use crate::case::is_plain;
use crate::case::quantity::Quantity;
use crate::error::{Error, Result};
use crate::ranks::Ranks;

pub const SUMMARY: &str = "summary.json";
pub const HISTORY: &str = "history.csv";
pub const FINAL: &str = "final.vtu";
pub const LAST_GOOD: &str = "last-good.vtu";
pub const SERIES: &str = "fields.pvd";
pub const REPORT: &str = "report.html";
pub const ANIMATION: &str = "animation.gif";
pub const MEAN_PICTURE: &str = "speed_mean.png";
pub const HISTORY_PICTURE: &str = "history.png";
pub const LINES_PICTURE: &str = "lines.png";
pub const BLOW_UP_PICTURE: &str = "blow-up.png";
const CASE: &str = "case.toml";
const SPARE_CASE: &str = "case-as-run.toml";
const FRAMES: &str = "fields";
/// It stays, since removing it would let two runs lock two files.
const LOCK: &str = ".dualflux.lock";

pub fn frame_name(index: usize) -> String {
    format!("{FRAMES}/{index:06}.vtu")
}

pub fn picture_name(name: &str) -> String {
    format!("{name}.png")
}

pub fn close_up_name(body: &str) -> String {
    picture_name(&format!("close-up-{body}"))
}

pub struct RunFolder {
    pub directory: Directory,
    /// Where the case as run goes: not `case.toml`, if that is the input itself.
    case_name: &'static str,
    /// The files that the case names, and those of the case that ran here before.
    samples: Vec<String>,
    /// The system lets go of it when the process ends, however that happens.
    lock: Option<File>,
}

impl RunFolder {
    /// Locks the folder if it exists, so that a refusal comes before a long set-up. `input` is the case file.
    pub fn open(path: &Path, input: Option<&Path>, ranks: Ranks) -> Result<Self> {
        let own_case = path.join(CASE).canonicalize().ok();
        let holds_input =
            own_case.is_some() && own_case == input.and_then(|input| input.canonicalize().ok());
        let mut folder = Self {
            directory: Directory { is_inert: !ranks.is_root(), ..Directory::new(path) },
            case_name: if holds_input { SPARE_CASE } else { CASE },
            samples: Vec::new(),
            lock: None,
        };
        if path.is_dir() {
            folder.lock()?;
        }
        Ok(folder)
    }

    /// Makes the folder, once the case has proved sound.
    pub fn create(&mut self, problem: &Problem) -> Result<()> {
        self.samples = problem.monitors.with_files().map(samples::file_name).collect();
        self.samples.extend(problem.output.scalar_names.iter().map(|name| picture_name(name)));
        self.samples.extend(
            problem.output.has_temperature().then(|| picture_name(Quantity::Temperature.name(&[]))),
        );
        self.samples
            .extend(problem.monitors.bodies().into_iter().map(|(name, _)| close_up_name(name)));
        // A user's own `bed.png` is no result, unless a flood has run here or is about to.
        if problem.terrain.is_some() || self.has_flood() {
            self.samples.extend(Quantity::OF_TERRAIN.map(|each| picture_name(each.name(&[]))));
            self.samples.extend(rasters::file_names().into_iter().flatten());
        }
        self.samples.extend(self.earlier_samples());
        self.directory.create(FRAMES)?;
        if self.lock.is_none() { self.lock() } else { Ok(()) }
    }

    fn has_flood(&self) -> bool {
        let case = fs::read_to_string(self.directory.path_of(self.case_name));
        case.is_ok_and(|case| case.contains("wet_depth = "))
    }

    fn earlier_samples(&self) -> Vec<String> {
        let text = fs::read_to_string(self.directory.path_of(self.case_name)).unwrap_or_default();
        let case: toml::Table = text.parse().unwrap_or_default();
        let names = |kind: &str| {
            let tables = case.get(kind).and_then(toml::Value::as_array).into_iter().flatten();
            tables
                .filter_map(|table| table.get("name")?.as_str())
                .filter(|name| is_plain(name) && *name != "history")
        };
        let temperature = Quantity::Temperature.name(&[]);
        let has_temperature = case
            .get("output")
            .is_some_and(|output| output.to_string().to_lowercase().contains(temperature));
        let pictures =
            names("scalar").chain(has_temperature.then_some(temperature)).map(picture_name);
        let pictures = pictures.chain(names("force").chain(names("surface")).map(close_up_name));
        names("line").chain(names("surface")).map(samples::file_name).chain(pictures).collect()
    }

    fn lock(&mut self) -> Result<()> {
        if self.directory.is_inert {
            return Ok(());
        }
        let shown = self.directory.path.display();
        let file = File::options().append(true).create(true).open(self.directory.path_of(LOCK));
        let file = file.map_err(|error| {
            Error::input(format!("cannot write in {shown}: {error}"))
                .cure("make the folder writable, or choose another --out")
        })?;
        // Some network file systems have no locks; a run there goes on without.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::input(format!("another run is writing to {shown}"))
                .cure("wait for it, stop it, or choose another --out"));
        }
        self.lock = Some(file);
        Ok(())
    }

    pub fn check_unused(&self) -> Result<()> {
        let Some(name) = self
            .all_results()
            .flat_map(|name| [pieces::index_name(&name), name])
            .find(|name| self.directory.has(name))
        else {
            return Ok(());
        };
        let error = self.directory.in_use(&name);
        Err(match checkpoint::exists(&self.directory) {
            true => error.cure(
                "continue them with --restart, replace them with --force, or choose another --out",
            ),
            false => error,
        })
    }

    /// Removes only the files that a run writes.
    pub fn clear(&self) -> Result<()> {
        self.remove(self.all_results())
    }

    /// Removes what a run wrote after a checkpoint, which knows the frames before that one.
    pub fn rewind(&self, next_frame: usize) -> Result<()> {
        self.remove(self.end_results().chain(self.frames_from(next_frame)))
    }

    pub fn write_case(&self, problem: &Problem) -> Result<()> {
        self.directory.write(self.case_name, |file| file.write_all(problem.as_run.as_bytes()))
    }

    /// A run that was killed may have left half of one.
    fn remove(&self, mut names: impl Iterator<Item = String>) -> Result<()> {
        names.try_for_each(|name| {
            pieces::remove(&self.directory, &name)?;
            self.directory.remove(&name)?;
            self.directory.remove(&format!("{name}{PARTIAL}"))
        })
    }

    /// The summary comes first: it marks a run that has ended.
    fn end_results(&self) -> impl Iterator<Item = String> {
        [
            SUMMARY,
            FINAL,
            LAST_GOOD,
            REPORT,
            ANIMATION,
            MEAN_PICTURE,
            HISTORY_PICTURE,
            LINES_PICTURE,
            BLOW_UP_PICTURE,
        ]
        .map(String::from)
        .into_iter()
        .chain(
            Quantity::BUILT_IN
                .into_iter()
                .filter(|&each| each != Quantity::Temperature)
                .map(|each| picture_name(each.name(&[]))),
        )
        .chain(self.samples.iter().cloned())
    }

    fn all_results(&self) -> impl Iterator<Item = String> {
        let growing = checkpoint::FILES.into_iter().chain([HISTORY, SERIES, self.case_name]);
        self.end_results().chain(growing.map(String::from)).chain(self.frames_from(0))
    }

    fn frames_from(&self, first: usize) -> impl Iterator<Item = String> {
        let entries = fs::read_dir(self.directory.path_of(FRAMES)).into_iter().flatten().flatten();
        let indices =
            entries.filter_map(|entry| entry.file_name().to_str()?.split('.').next()?.parse().ok());
        indices.filter(move |&index| index >= first).map(frame_name)
    }
}
