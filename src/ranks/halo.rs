//! The entries of an array that are copies of other ranks' entries.

use std::collections::BTreeMap;
use std::ops::Range;

use bytemuck::Pod;

use super::Ranks;

#[derive(Clone, Default)]
pub struct Halo {
    pub ranks: Ranks,
    /// The places of the entries, in the order of the messages.
    pub sent: Vec<u32>,
    pub received: Vec<u32>,
    peers: Vec<Peer>,
}

#[derive(Clone)]
struct Peer {
    rank: usize,
    sent: Range<usize>,
    received: Range<usize>,
}

impl Halo {
    /// Each of the `copies` is a place, the rank that owns its entry, and a key by which `find`
    /// gives its place there.
    pub fn new(
        ranks: Ranks,
        copies: impl Iterator<Item = (usize, usize, u64)>,
        find: impl Fn(u64) -> usize,
    ) -> Self {
        let (mut places, mut keys) = (vec![Vec::new(); ranks.count], vec![Vec::new(); ranks.count]);
        for (place, owner, key) in copies {
            places[owner].push(place as u32);
            keys[owner].push(key);
        }
        let found = |keys: Vec<u64>| keys.into_iter().map(|key| find(key) as u32).collect();
        let lists = ranks.swap(&keys).into_iter().map(found).zip(places).map(Into::into);
        Self::from_lists(ranks, lists.enumerate())
    }

    /// That of an array of several fields, each with its halo and its first place.
    pub fn of_fields<'a>(fields: impl IntoIterator<Item = (&'a Self, usize)>) -> Self {
        let (mut lists, mut ranks) = (BTreeMap::<usize, [Vec<u32>; 2]>::new(), Ranks::ALONE);
        for (halo, first) in fields {
            ranks = halo.ranks;
            for peer in &halo.peers {
                let parts = [&halo.sent[peer.sent.clone()], &halo.received[peer.received.clone()]];
                for (list, part) in lists.entry(peer.rank).or_default().iter_mut().zip(parts) {
                    list.extend(part.iter().map(|place| first as u32 + place));
                }
            }
        }
        Self::from_lists(ranks, lists.into_iter())
    }

    fn from_lists(ranks: Ranks, lists: impl Iterator<Item = (usize, [Vec<u32>; 2])>) -> Self {
        let mut halo = Self { ranks, ..Self::default() };
        let append = |all: &mut Vec<u32>, more: Vec<u32>| {
            all.extend(&more);
            all.len() - more.len()..all.len()
        };
        for (rank, [sent, received]) in
            lists.filter(|(_, lists)| lists.iter().any(|list| !list.is_empty()))
        {
            let (sent, received) =
                (append(&mut halo.sent, sent), append(&mut halo.received, received));
            halo.peers.push(Peer { rank, sent, received });
        }
        halo
    }

    /// Whether each entry of an array is this rank's own.
    pub fn ownership(&self, length: usize) -> Vec<bool> {
        let mut is_own = vec![true; length];
        self.received.iter().for_each(|&place| is_own[place as usize] = false);
        is_own
    }

    /// Over all ranks, each entry once.
    pub fn sum(&self, values: &[f64]) -> f64 {
        let own = values.iter().zip(self.ownership(values.len())).filter(|entry| entry.1);
        self.ranks.sum(own.map(|entry| entry.0).sum())
    }

    pub fn mean(&self, values: &[f64]) -> f64 {
        self.sum(values) / self.ranks.total(values.len() - self.received.len()) as f64
    }

    /// From the entries at `sent`, those for `received`. `meanwhile` runs while they travel.
    pub fn trade<T: Pod>(&self, outgoing: &[T], mut meanwhile: impl FnMut()) -> Vec<T> {
        let mut incoming = vec![T::zeroed(); self.received.len()];
        let Some(wire) = self.ranks.wire else {
            meanwhile();
            return incoming;
        };
        let messages: Vec<_> = self
            .peers
            .iter()
            .map(|peer| (peer.rank, bytemuck::cast_slice(&outgoing[peer.sent.clone()])))
            .collect();
        let rooms = self.peers.iter().scan(&mut incoming[..], |rest, peer| {
            Some((peer.rank, bytemuck::cast_slice_mut(rest.split_off_mut(..peer.received.len())?)))
        });
        wire.trade(&messages, rooms.collect(), &mut meanwhile);
        incoming
    }

    /// Brings the copies up to date.
    pub fn fill<T: Pod>(&self, values: &mut [T]) {
        let outgoing: Vec<T> = self.sent.iter().map(|&place| values[place as usize]).collect();
        for (&place, value) in self.received.iter().zip(self.trade(&outgoing, || ())) {
            values[place as usize] = value;
        }
    }

    /// The same where an entry is a list. Returns those of the copies, by their places.
    pub fn fetch_lists<T: Pod>(&self, list: impl Fn(usize) -> Vec<T>) -> BTreeMap<usize, Vec<T>> {
        let lists: Vec<_> = self.sent.iter().map(|&place| list(place as usize)).collect();
        let lengths =
            self.trade(&lists.iter().map(|list| list.len() as u32).collect::<Vec<_>>(), || ());
        let mut outgoing = vec![Vec::new(); self.ranks.count];
        self.peers.iter().for_each(|peer| outgoing[peer.rank] = lists[peer.sent.clone()].concat());
        let mut items = self.ranks.swap(&outgoing).into_iter().flatten();
        let copy = |(&place, length): (&u32, u32)| {
            (place as usize, items.by_ref().take(length as usize).collect())
        };
        self.received.iter().zip(lengths).map(copy).collect()
    }
}
