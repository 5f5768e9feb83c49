//! A checkpoint's bytes, as `docs/checkpoints.md` describes them. Users keep these files: a change
//! to the names or the meaning of anything in them needs a new `VERSION`, and a reader for the old.

use std::collections::BTreeMap;
use std::io::{self, Write};

use flate2::CrcWriter;
use serde::{Deserialize, Serialize};

use super::{Checkpoint, Fingerprint, Run};
use crate::solver::snapshot::{Progress, Snapshot};
use crate::solver::table::Table;

pub const VERSION: u32 = 1;
const MAGIC: &[u8; 20] = b"dualflux checkpoint\n";
const CENTROIDS: &str = "centroids";
const HISTORY: &str = "history";
const MONITORS: &str = "monitors";
const VALUES_PER_WRITE: usize = 1 << 14;

#[derive(Debug)]
pub enum Unreadable {
    Damaged(String),
    Newer(u32),
}

/// It borrows the run for writing, and owns it after reading.
#[derive(Serialize, Deserialize)]
struct Header<R> {
    run: R,
    progress: Progress,
    connectivity: u32,
    history_columns: Vec<String>,
    monitor_columns: Vec<String>,
    arrays: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    name: String,
    length: usize,
    /// Of each value: 4 if f32 holds them all exactly, and else 8.
    bytes: usize,
}

pub fn write(checkpoint: &Checkpoint, file: &mut dyn Write) -> io::Result<()> {
    let Checkpoint { run, mesh, snapshot, history } = checkpoint;
    let tables = [
        (CENTROIDS, &mesh.centroids),
        (HISTORY, &history.values),
        (MONITORS, &snapshot.monitored.values),
    ];
    let fields = snapshot.arrays.iter().map(|(name, values)| (name.as_str(), values));
    let arrays: Vec<_> = tables.into_iter().chain(fields).collect();
    let entry = |&(name, values): &(&str, &Vec<f64>)| {
        let is_single = values.iter().all(|&value| f64::from(value as f32) == value);
        Entry { name: name.to_owned(), length: values.len(), bytes: if is_single { 4 } else { 8 } }
    };
    let header = Header {
        run,
        progress: snapshot.progress.clone(),
        connectivity: mesh.connectivity,
        history_columns: history.columns.clone(),
        monitor_columns: snapshot.monitored.columns.clone(),
        arrays: arrays.iter().map(entry).collect(),
    };
    let (text, mut file) = (serde_json::to_vec(&header)?, CrcWriter::new(file));
    file.write_all(
        &[&MAGIC[..], &VERSION.to_le_bytes(), &(text.len() as u64).to_le_bytes(), &text].concat(),
    )?;
    for (entry, (_, values)) in header.arrays.iter().zip(arrays) {
        for part in values.chunks(VALUES_PER_WRITE) {
            let bytes: Vec<u8> = match entry.bytes {
                4 => part.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect(),
                _ => part.iter().flat_map(|value| value.to_le_bytes()).collect(),
            };
            file.write_all(&bytes)?;
        }
    }
    file.write_all(&file.crc().sum().to_le_bytes())
}

pub fn read(bytes: &[u8]) -> Result<Checkpoint, Unreadable> {
    let damaged = |why: &str| Unreadable::Damaged(why.to_owned());
    let (contents, checksum) =
        bytes.split_last_chunk().ok_or_else(|| damaged("it is cut short"))?;
    let rest = contents
        .strip_prefix(MAGIC)
        .ok_or_else(|| damaged("it does not begin like a checkpoint"))?;
    if crc32fast::hash(contents) != u32::from_le_bytes(*checksum) {
        return Err(damaged("its checksum is wrong, so it is cut short or changed"));
    }
    let (version, rest) = rest.split_first_chunk().ok_or_else(|| damaged("it has no version"))?;
    match u32::from_le_bytes(*version) {
        version if version > VERSION => Err(Unreadable::Newer(version)),
        _ => read_contents(rest).ok_or_else(|| damaged("its header does not describe it")),
    }
}

fn read_contents(bytes: &[u8]) -> Option<Checkpoint> {
    let (length, mut rest) = bytes.split_first_chunk()?;
    let text = rest.split_off(..usize::try_from(u64::from_le_bytes(*length)).ok()?)?;
    let header: Header<Run> = serde_json::from_slice(text).ok()?;
    let mut arrays = BTreeMap::<String, Vec<f64>>::new();
    for Entry { name, length, bytes } in header.arrays {
        let data = rest.split_off(..length.checked_mul(bytes)?)?;
        let values = match bytes {
            4 => data.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value).into()).collect(),
            8 => data.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect(),
            _ => return None,
        };
        arrays.insert(name, values);
    }
    let mut table = |name: &str, columns: Vec<String>| {
        let values = arrays.remove(name)?;
        (values.len().checked_rem(columns.len())? == 0).then_some(Table { columns, values })
    };
    let history = table(HISTORY, header.history_columns)?;
    let monitored = table(MONITORS, header.monitor_columns)?;
    let centroids = arrays.remove(CENTROIDS).filter(|values| values.len() % 3 == 0)?;
    Some(Checkpoint {
        run: header.run,
        mesh: Fingerprint { connectivity: header.connectivity, centroids },
        snapshot: Snapshot { progress: header.progress, monitored, arrays },
        history,
    })
}
