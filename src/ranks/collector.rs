//! Puts the ranks' parts of an array together on the root, and takes one apart.

use std::ops::Range;

use bytemuck::Pod;

use super::{ROOT, Ranks};

pub struct Collector {
    ranks: Ranks,
    /// On the root: for each rank, where its items lie in the whole.
    runs: Vec<Vec<Range<usize>>>,
    /// The items of the whole.
    pub total: usize,
}

impl Collector {
    /// The items come in numbered groups, such as the faces of a cell, and the whole has them in
    /// the order of those numbers. `groups` are this rank's in that order, each with its size.
    pub fn new(ranks: Ranks, groups: impl Iterator<Item = (usize, usize)>) -> Self {
        // The first number, the rank, and the items of groups that follow each other.
        let (mut own, mut next) = (Vec::<[usize; 3]>::new(), None);
        for (number, size) in groups {
            match own.last_mut() {
                Some([.., items]) if next == Some(number) => *items += size,
                _ => own.push([number, ranks.rank, size]),
            }
            next = Some(number + 1);
        }
        let mut all = ranks.concatenate(own);
        all.sort_unstable();
        let (mut runs, mut total) = (vec![Vec::new(); ranks.count], 0);
        for [_, rank, items] in all {
            runs[rank].push(total..total + items);
            total += items;
        }
        Self { ranks, runs, total: ranks.total(total) }
    }

    /// Each item has `width` values. All ranks but the root get none.
    pub fn gather<T: Pod>(&self, own: Vec<T>, width: usize) -> Vec<T> {
        if self.ranks.is_alone() {
            return own;
        }
        let mut whole = Vec::new();
        self.append(own.into_iter(), width, &mut whole);
        whole
    }

    /// The same, at the end of what the root has already.
    pub fn append<T: Pod>(&self, own: impl Iterator<Item = T>, width: usize, whole: &mut Vec<T>) {
        if !self.ranks.is_root() {
            return self.ranks.send(ROOT, &own.collect::<Vec<_>>());
        }
        let first = whole.len();
        whole.resize(first + self.total * width, T::zeroed());
        let places = |rank: usize| {
            self.runs[rank]
                .iter()
                .flat_map(|run| first + run.start * width..first + run.end * width)
        };
        places(ROOT).zip(own).for_each(|(place, value)| whole[place] = value);
        for rank in self.ranks.others() {
            places(rank)
                .zip(self.ranks.receive(rank))
                .for_each(|(place, value)| whole[place] = value);
        }
    }

    /// Only the root's `whole` counts.
    pub fn scatter<T: Pod>(&self, whole: &[T]) -> Vec<T> {
        if !self.ranks.is_root() {
            return self.ranks.receive(ROOT);
        }
        let part = |rank: usize| -> Vec<T> {
            self.runs[rank].iter().flat_map(|run| &whole[run.clone()]).copied().collect()
        };
        self.ranks.others().for_each(|rank| self.ranks.send(rank, &part(rank)));
        part(ROOT)
    }
}
