//! What tests do to an adapter, to make it a bad one.

#[derive(Clone, Copy, Debug, Default)]
pub struct Flaw {
    /// Its compiler takes the first text of each pair for the second.
    pub miscompiles: &'static [(&'static str, &'static str)],
    pub memory_bytes: Option<usize>,
}
