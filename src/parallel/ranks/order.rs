//! Lines up things that are spread over the ranks, for a file that does not depend on them.

use std::iter::from_fn;

use super::collective::deliver;
use super::ownership::count_over_ranks;
use super::{gather_on_first_rank, max_over_ranks, rank, ranks};

/// Things that the first rank holds at once.
const CHUNK: usize = 1 << 15;

pub struct Order {
    /// This rank's, by ascending place.
    things: Vec<u32>,
    places: Places,
    pub total: usize,
}

/// Among the things of all ranks.
enum Places {
    From(usize),
    Listed(Vec<usize>),
}

impl Order {
    /// Each thing comes after its place, and those ascend.
    pub fn listed(entries: Vec<(usize, u32)>, total: usize) -> Self {
        let (places, things) = entries.into_iter().unzip();
        Self { things, places: Places::Listed(places), total }
    }

    /// By keys, which ascend here and differ between ranks. Each rank sorts one stretch of them.
    pub fn by_keys(things: impl Iterator<Item = (u64, u32)>) -> Self {
        if ranks() == 1 {
            return Self::by_ranks(things.map(|thing| thing.1));
        }
        let (keys, things): (Vec<_>, Vec<_>) = things.unzip();
        let greatest = max_over_ranks(keys.last().map_or(0.0, |&key| key as f64)) as u64;
        let sorter = |key: &u64| (key / (greatest / ranks() as u64 + 1)) as usize;
        let stretches = keys.chunk_by(|a, b| sorter(a) == sorter(b));
        let asked = deliver(stretches.map(|keys| (sorter(&keys[0]), keys.to_vec())));

        let mut sorted = Vec::from_iter(asked.iter().flat_map(|(_, keys)| keys).copied());
        sorted.sort_unstable();
        let (before, total) = count_over_ranks(sorted.len());
        let place = |key: &u64| before + sorted.partition_point(|other| other < key);
        let answers =
            asked.iter().map(|(rank, keys)| (*rank, Vec::from_iter(keys.iter().map(place))));
        let places = deliver(answers).into_iter().flat_map(|answer| answer.1);
        Self { things, places: Places::Listed(places.collect()), total }
    }

    /// One rank's things after another's.
    pub fn by_ranks(things: impl Iterator<Item = u32>) -> Self {
        let things = Vec::from_iter(things);
        let (before, total) = count_over_ranks(things.len());
        Self { things, places: Places::From(before), total }
    }

    /// This rank's things, each after its place.
    pub fn entries(&self) -> impl Iterator<Item = (usize, u32)> {
        self.things.iter().enumerate().map(|(k, &thing)| match &self.places {
            Places::From(first) => (first + k, thing),
            Places::Listed(places) => (places[k], thing),
        })
    }

    /// Hands the first rank's `take` the `width` values of all things, a chunk at a time.
    pub fn gather(
        &self,
        width: usize,
        value: impl Fn(u32, usize) -> f64,
        mut take: impl FnMut(&[f64]),
    ) {
        let mut rest = self.entries().peekable();
        for start in (0..self.total).step_by(CHUNK) {
            let own = Vec::from_iter(from_fn(|| rest.next_if(|entry| entry.0 < start + CHUNK)));
            let places = gather_on_first_rank(own.iter().map(|entry| entry.0 - start).collect());
            let values = own.iter().flat_map(|&(_, thing)| (0..width).map(move |k| (thing, k)));
            let values = gather_on_first_rank(values.map(|(thing, k)| value(thing, k)).collect());
            if rank() == 0 && width > 0 {
                let mut chunk = vec![0.0; values.len()];
                for (place, values) in places.into_iter().zip(values.chunks(width)) {
                    chunk[place * width..][..width].copy_from_slice(values);
                }
                take(&chunk);
            }
        }
    }
}
