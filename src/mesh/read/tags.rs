//! Finds a node or an element by the number that its file gives it.

use std::collections::HashMap;

/// Tags are nearly always small enough to index an array.
#[derive(Default)]
pub struct TagTable {
    /// The index plus one, or zero.
    small: Vec<u32>,
    large: HashMap<u64, u32>,
    count: u64,
}

impl TagTable {
    pub fn get(&self, tag: u64) -> Option<u32> {
        let small = usize::try_from(tag).ok().and_then(|tag| self.small.get(tag)?.checked_sub(1));
        small.or_else(|| self.large.get(&tag).copied())
    }

    pub fn insert(&mut self, tag: u64, index: u32) {
        if tag < 4 * self.count + 1000 {
            self.small.resize(self.small.len().max(tag as usize + 1), 0);
            self.small[tag as usize] = index + 1;
        } else {
            self.large.insert(tag, index);
        }
        self.count += 1;
    }

    /// The indices of every `step`th tag in that range, which may be far longer than the table.
    pub fn in_range(&self, first: u64, last: u64, step: u64) -> Vec<u32> {
        if last.saturating_sub(first) / step <= self.count {
            return (first..=last).step_by(step as usize).filter_map(|tag| self.get(tag)).collect();
        }
        let tags = (0..self.small.len() as u64).chain(self.large.keys().copied());
        tags.filter(|tag| (first..=last).contains(tag) && (tag - first).is_multiple_of(step))
            .filter_map(|tag| self.get(tag))
            .collect()
    }
}
