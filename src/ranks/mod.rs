//! The processes that share a run, and all that passes between them. Only `mpi.rs` knows MPI.
//!
//! Unless a function says otherwise, all ranks must call it, in the same order. None of them
//! fails: a rank that cannot go on calls [`Ranks::give_up`], which ends them all.

mod collector;
mod halo;
pub mod launch;
#[cfg(feature = "mpi")]
mod mpi;

use bytemuck::Pod;
use glam::DVec3;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
pub use collector::Collector;
pub use halo::Halo;

/// It reads the mesh files and writes the results.
pub const ROOT: usize = 0;

#[derive(Clone, Copy)]
enum Reduction {
    Sum,
    Max,
}

/// The little that is needed of MPI. Any thread may call it, but only one at a time.
trait Wire: Sync {
    /// Each message has the rank at its other end. `meanwhile` runs while they travel.
    fn trade(
        &self,
        outgoing: &[(usize, &[u8])],
        incoming: Vec<(usize, &mut [u8])>,
        meanwhile: &mut dyn FnMut(),
    );
    fn reduce(&self, values: &mut [f64], reduction: Reduction);
    /// Gives each rank its entry, and returns the entry that each had for this one.
    fn transpose(&self, entries: &[u64]) -> Vec<u64>;
    fn give_up(&self, status: u8, message: &str) -> !;
    fn close(&self);
}

/// The default is a process on its own.
#[derive(Clone, Copy)]
pub struct Ranks {
    wire: Option<&'static dyn Wire>,
    pub rank: usize,
    pub count: usize,
    /// The same among the ranks on this machine.
    pub rank_on_node: usize,
    pub count_on_node: usize,
}

impl Default for Ranks {
    fn default() -> Self {
        Self::ALONE
    }
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "rank {} of {}", self.rank, self.count)
    }
}

impl Ranks {
    pub const ALONE: Self =
        Self { wire: None, rank: ROOT, count: 1, rank_on_node: 0, count_on_node: 1 };

    pub fn is_root(self) -> bool {
        self.rank == ROOT
    }

    pub fn is_alone(self) -> bool {
        self.count == 1
    }

    fn others(self) -> impl Iterator<Item = usize> {
        (0..self.count).filter(move |&rank| rank != self.rank)
    }

    fn reduce(self, values: &mut [f64], reduction: Reduction) {
        if let Some(wire) = self.wire {
            wire.reduce(values, reduction);
        }
    }

    pub fn add_up(self, values: &mut [f64]) {
        self.reduce(values, Reduction::Sum);
    }

    pub fn sums<const N: usize>(self, mut values: [f64; N]) -> [f64; N] {
        self.add_up(&mut values);
        values
    }

    pub fn maxima<const N: usize>(self, mut values: [f64; N]) -> [f64; N] {
        self.reduce(&mut values, Reduction::Max);
        values
    }

    pub fn sum(self, value: f64) -> f64 {
        self.sums([value])[0]
    }

    pub fn sum_vector(self, vector: DVec3) -> DVec3 {
        self.sums(vector.to_array()).into()
    }

    pub fn total(self, count: usize) -> usize {
        self.sum(count as f64) as usize
    }

    pub fn max(self, value: f64) -> f64 {
        self.maxima([value])[0]
    }

    pub fn min(self, value: f64) -> f64 {
        -self.max(-value)
    }

    pub fn any(self, holds: bool) -> bool {
        self.total(holds.into()) > 0
    }

    /// Waits until all ranks are here.
    pub fn meet(self) {
        self.total(0);
    }

    /// How many ranks have the same text as this one.
    pub fn count_alike(self, text: &str) -> usize {
        let own = crc32fast::hash(text.as_bytes());
        self.pool(vec![own]).into_iter().filter(|&other| other == own).count()
    }

    pub fn check_alike(self, what: &str, text: &str) -> Result<()> {
        if self.count_alike(text) == self.count {
            return Ok(());
        }
        Err(Error::input(format!("the ranks were not all given the same {what}"))
            .cure("they share one run: give each the same files and options, or start a job for each case"))
    }

    /// The box round those of all ranks.
    pub fn bounds(self, [min, max]: [DVec3; 2]) -> [DVec3; 2] {
        [-DVec3::from(self.maxima((-min).to_array())), self.maxima(max.to_array()).into()]
    }

    /// The first rank for which it holds.
    pub fn first(self, holds: bool) -> Option<usize> {
        let rank = self.min(if holds { self.rank } else { self.count } as f64) as usize;
        (rank < self.count).then_some(rank)
    }

    /// The greatest value, and the first rank that has it. NaN counts as infinite.
    pub fn greatest(self, value: f64) -> (f64, usize) {
        let value = if value.is_nan() { f64::INFINITY } else { value };
        let greatest = self.max(value);
        (greatest, self.first(value == greatest).unwrap_or(ROOT))
    }

    /// Only the two ranks take part in this and `receive`.
    pub fn send<T: Pod>(self, to: usize, values: &[T]) {
        let length = (values.len() as u64).to_ne_bytes();
        let messages = [(to, &length[..]), (to, bytemuck::cast_slice(values))];
        if let Some(wire) = self.wire {
            wire.trade(&messages, Vec::new(), &mut || ());
        }
    }

    pub fn receive<T: Pod>(self, from: usize) -> Vec<T> {
        let (Some(wire), mut length) = (self.wire, [0; 8]) else { return Vec::new() };
        wire.trade(&[], vec![(from, &mut length)], &mut || ());
        let mut values = vec![T::zeroed(); u64::from_ne_bytes(length) as usize];
        wire.trade(&[], vec![(from, bytemuck::cast_slice_mut(&mut values))], &mut || ());
        values
    }

    /// Gives all ranks what `make` returns on that one.
    pub fn broadcast<T: Pod>(self, from: usize, make: impl FnOnce() -> Vec<T>) -> Vec<T> {
        if self.rank != from {
            return self.receive(from);
        }
        let values = make();
        self.others().for_each(|rank| self.send(rank, &values));
        values
    }

    /// The same for anything small that JSON can hold.
    pub fn tell<T: Serialize + DeserializeOwned>(self, from: usize, make: impl FnOnce() -> T) -> T {
        if self.is_alone() {
            return make();
        }
        from_json(&self.broadcast(from, || to_json(&make())))
    }

    /// The values of all ranks in their order, on the root; the others get none.
    pub fn concatenate<T: Pod>(self, mut values: Vec<T>) -> Vec<T> {
        if !self.is_root() {
            self.send(ROOT, &values);
            return Vec::new();
        }
        self.others().for_each(|rank| values.extend(self.receive::<T>(rank)));
        values
    }

    /// The same, for all of them.
    pub fn pool<T: Pod>(self, values: Vec<T>) -> Vec<T> {
        let all = self.concatenate(values);
        self.broadcast(ROOT, || all)
    }

    /// Sends each rank its list, and returns the list that each had for this one.
    fn swap<T: Pod>(self, lists: &[Vec<T>]) -> Vec<Vec<T>> {
        let Some(wire) = self.wire else { return lists.to_vec() };
        let lengths =
            wire.transpose(&lists.iter().map(|list| list.len() as u64).collect::<Vec<_>>());
        let mut received: Vec<_> =
            lengths.into_iter().map(|length| vec![T::zeroed(); length as usize]).collect();
        let outgoing: Vec<_> =
            lists.iter().map(|list| bytemuck::cast_slice(list)).enumerate().collect();
        let incoming = received.iter_mut().map(|list| bytemuck::cast_slice_mut(list)).enumerate();
        wire.trade(&outgoing, incoming.collect(), &mut || ());
        received
    }

    /// Any rank may call it alone. The root prints the first message that it learns of, and ends
    /// them all. It returns only in a process on its own, and then prints nothing.
    pub fn give_up(self, status: u8, message: &str) {
        if let Some(wire) = self.wire {
            wire.give_up(status, message);
        }
    }

    /// Must come before the program ends.
    pub fn part(self) {
        self.meet();
        if let Some(wire) = self.wire {
            wire.close();
        }
    }
}

pub fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("what ranks tell each other has only strings as keys")
}

pub fn from_json<T: DeserializeOwned>(bytes: &[u8]) -> T {
    serde_json::from_slice(bytes).expect("all ranks run the same program")
}
