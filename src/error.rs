//! The one error type: what went wrong, where, and what to do about it.

use std::fmt;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Who has to act on an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The case, the mesh or an option is wrong. The program exits with status 2.
    Input,
    /// The run blew up, or the device or the disk failed. The program exits with status 1.
    Failure,
}

/// A message for a person: the fault, its place and its cure.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    place: Option<String>,
    cure: Option<String>,
    notes: Vec<String>,
}

impl Error {
    /// Whether the input was wrong or the run failed.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self {
            kind: ErrorKind::Input,
            message: message.into(),
            place: None,
            cure: None,
            notes: Vec::new(),
        }
    }

    pub(crate) fn failure(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Failure, ..Self::input(message) }
    }

    /// Names the place, unless a more exact one is already known.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.place.get_or_insert_with(|| place.to_string());
        self
    }

    pub(crate) fn cure(mut self, cure: impl Into<String>) -> Self {
        self.cure = Some(cure.into());
        self
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        if let Some(place) = &self.place {
            write!(f, "\n  --> {place}")?;
        }
        if let Some(cure) = &self.cure {
            write!(f, "\n  help: {cure}")?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n  note: {note}"))
    }
}

// `unwrap` and `fn main() -> Result` print with Debug, and should show the same message.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// The cure for a misspelt word: the nearest of `known` if one is close, and the whole list.
pub(crate) fn suggest(word: &str, known: &[impl AsRef<str>]) -> String {
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    const MOST_LISTED: usize = 60;
    let word = format!("{word:.100}").to_lowercase();
    let nearest = known
        .iter()
        .map(|name| (strsim::jaro_winkler(&word, &name.to_lowercase()), name))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let more = if known.len() > MOST_LISTED { ", ..." } else { "" };
    let list = known[..known.len().min(MOST_LISTED)].join(", ") + more;
    match nearest {
        Some((likeness, name)) if likeness > 0.75 => {
            format!("did you mean `{name}`? The choices are: {list}")
        }
        _ => format!("the choices are: {list}"),
    }
}
