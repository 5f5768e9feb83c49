//! The last two checkpoints of a run. At no moment is the folder without a whole one.

mod fingerprint;
pub mod format;

use std::fs;
use std::io::ErrorKind;
use std::mem::take;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::directory::Directory;
use super::series::Frame;
use crate::case::model::Model;
use crate::error::{Error, Result};
use crate::ranks::{ROOT, Ranks};
use crate::solver::snapshot::Snapshot;
use crate::solver::table::Table;
pub use fingerprint::Fingerprint;
use format::Unreadable;

const NEWEST: &str = "checkpoint.dfx";
const PREVIOUS: &str = "checkpoint-previous.dfx";
/// A damaged one is set aside, or it would take the place of the good one at the next turn.
const DAMAGED: &str = "checkpoint-damaged.dfx";
pub const FILES: [&str; 3] = [PREVIOUS, NEWEST, DAMAGED];

pub struct Checkpoint {
    pub run: Run,
    pub mesh: Fingerprint,
    pub snapshot: Snapshot,
    pub history: Table,
}

/// What the solver does not know.
#[derive(Serialize, Deserialize)]
pub struct Run {
    /// As run.
    pub case: String,
    pub model: Model,
    pub stepping_seconds: f64,
    pub frames: Vec<Frame>,
}

pub struct Found {
    pub checkpoint: Checkpoint,
    pub path: PathBuf,
    /// Why the newest one could not be used.
    pub warning: Option<String>,
}

pub fn exists(directory: &Directory) -> bool {
    directory.has(NEWEST) || directory.has(PREVIOUS)
}

impl Checkpoint {
    pub fn save(&self, directory: &Directory) -> Result<()> {
        directory.write_then(
            NEWEST,
            |file| format::write(self, file),
            |file| {
                file.sync_all()?;
                match fs::rename(directory.path_of(NEWEST), directory.path_of(PREVIOUS)) {
                    Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
                    outcome => outcome,
                }
            },
        )?;
        // This makes the new name last. Not every system can do it for a folder.
        let _ = fs::File::open(&directory.path).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Found {
    /// Gives the other ranks the root's, without the arrays of the mesh.
    pub fn share(mut found: Option<Self>, directory: &Directory, ranks: Ranks) -> Option<Self> {
        let outline = ranks.broadcast(ROOT, || {
            let Some(Self { checkpoint, .. }) = found.as_mut().filter(|_| !ranks.is_alone()) else {
                return Vec::new();
            };
            let (large, mut bytes) = (
                (take(&mut checkpoint.mesh.centroids), take(&mut checkpoint.snapshot.arrays)),
                Vec::new(),
            );
            format::write(checkpoint, &mut bytes).expect("a Vec takes any bytes");
            (checkpoint.mesh.centroids, checkpoint.snapshot.arrays) = large;
            bytes
        });
        found.or_else(|| {
            Some(Self {
                checkpoint: format::read(&outline).ok()?,
                path: directory.path_of(NEWEST),
                warning: None,
            })
        })
    }

    /// The newest one that is whole; `None` if the folder has none at all. Changes nothing.
    pub fn search(directory: &Directory) -> Result<Option<Self>> {
        let mut damage: Vec<String> = Vec::new();
        for path in [NEWEST, PREVIOUS].map(|name| directory.path_of(name)) {
            let shown = path.display();
            let bytes = match fs::read(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                    return Err(Error::input(format!("cannot read {shown}: {error}"))
                        .cure("make it readable"));
                }
                bytes => bytes.map_err(|error| Unreadable::Damaged(error.to_string())),
            };
            match bytes.and_then(|bytes| format::read(&bytes)) {
                Ok(checkpoint) => {
                    let step = checkpoint.snapshot.progress.steps;
                    let warning = (damage.pop()).map(|damage| {
                        format!("{damage}; going back to the previous checkpoint, of step {step}")
                    });
                    return Ok(Some(Self { checkpoint, path, warning }));
                }
                Err(Unreadable::Damaged(why)) => damage.push(format!("{shown} is damaged: {why}")),
                Err(Unreadable::Newer(version)) => {
                    return Err(Error::input(format!(
                        "{shown} has format {version}, and this dualflux reads up to {}",
                        format::VERSION
                    ))
                    .cure("continue with the newer dualflux that wrote it"));
                }
            }
        }
        if damage.is_empty() {
            return Ok(None);
        }
        Err(Error::input(format!("no checkpoint can be used: {}", damage.join("; ")))
            .cure("put a whole copy back, or begin again with --force in place of --restart"))
    }

    /// Makes this one the newest.
    pub fn adopt(&self, directory: &Directory) -> Result<()> {
        if self.path.ends_with(PREVIOUS) {
            directory.rename(NEWEST, DAMAGED)?;
            directory.rename(PREVIOUS, NEWEST)?;
        }
        Ok(())
    }
}
