//! Numbers in named columns, a row at a time.

/// NaN stands for no value: a restart may add monitors, or drop them.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub columns: Vec<String>,
    /// Row after row.
    pub values: Vec<f64>,
}

impl Table {
    /// An empty one, whose columns are those and then the monitors'.
    pub fn new(leading: &[&str], monitors: &[String]) -> Self {
        let leading = leading.iter().map(|&name| name.to_owned());
        Self { columns: leading.chain(monitors.iter().cloned()).collect(), values: Vec::new() }
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.columns.len().max(1))
    }

    fn position(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|name| name == column)
    }

    /// The time and the value, in each row that has one.
    pub fn series(&self, column: &str) -> Vec<[f64; 2]> {
        let Some((time, value)) = self.position("time").zip(self.position(column)) else {
            return Vec::new();
        };
        self.rows().map(|row| [row[time], row[value]]).filter(|pair| !pair[1].is_nan()).collect()
    }

    /// Adds the rows of another, as far as this one has their columns.
    pub fn append(&mut self, other: &Self) {
        let sources: Vec<_> = self.columns.iter().map(|name| other.position(name)).collect();
        for row in other.rows() {
            self.values.extend(sources.iter().map(|source| source.map_or(f64::NAN, |at| row[at])));
        }
    }
}
