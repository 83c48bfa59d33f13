//! Lines up things that are spread over the ranks, for a file that does not depend on them.

use super::collective::deliver;
use super::ownership::count_over_ranks;
use super::{gather_on_first_rank, max_over_ranks, rank, ranks};

/// Things that the first rank holds at once.
const CHUNK: usize = 1 << 17;

pub struct Order {
    /// This rank's things, each after its place among all. Both ascend.
    pub places: Vec<(usize, u32)>,
    pub total: usize,
}

impl Order {
    /// By keys, which ascend here and differ between ranks. Each rank sorts one stretch of them.
    pub fn by_keys(things: impl Iterator<Item = (u64, u32)>) -> Self {
        if ranks() == 1 {
            let places = Vec::from_iter(things.map(|thing| thing.1).enumerate());
            return Self { total: places.len(), places };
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
        Self { places: places.zip(things).collect(), total }
    }

    /// One rank's things after another's.
    pub fn by_ranks(things: impl Iterator<Item = u32>) -> Self {
        let things = Vec::from_iter(things);
        let (before, total) = count_over_ranks(things.len());
        Self { places: (before..).zip(things).collect(), total }
    }

    /// Hands the first rank's `take` the `width` values of all things, a chunk at a time.
    pub fn gather(
        &self,
        width: usize,
        value: impl Fn(u32, usize) -> f64,
        mut take: impl FnMut(&[f64]),
    ) {
        let mut rest = &self.places[..];
        for start in (0..self.total).step_by(CHUNK) {
            let end = self.total.min(start + CHUNK);
            let own =
                rest.split_off(..rest.partition_point(|entry| entry.0 < end)).unwrap_or_default();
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
