//! The layout of distributed vectors: which entries a rank owns, and which are ghosts.

use std::ops::Range;

use bytemuck::Pod;

use super::collective::{Message, deliver, gather_on_first_rank, scatter_from_first_rank};
use super::{GhostExchange, Halo, bounds_over_ranks, rank, ranks, sums_over_ranks};

/// The unknowns of one field on this rank: first the `owned` ones, then ghosts up to `len`.
#[derive(Debug, Default)]
pub struct Ownership {
    pub owned: usize,
    pub len: usize,
    /// The number of unknowns that lower ranks own: the global number of this rank's first.
    pub before: usize,
    pub total: usize,
    pub halo: Halo,
}

impl Ownership {
    pub fn new(owned: usize, len: usize, halo: Halo) -> Self {
        let (before, total) = count_over_ranks(owned);
        Self { owned, len, before, total, halo }
    }
}

/// The sum of a count over the lower ranks, and its sum over all ranks.
pub(super) fn count_over_ranks(own: usize) -> (usize, usize) {
    let counts = deliver((0..ranks()).map(|to| (to, own)));
    let sum = |counts: &[(usize, usize)]| counts.iter().map(|count| count.1).sum();
    (sum(&counts[..rank()]), sum(&counts))
}

/// The layout of a distributed vector of up to four fields in sequence, each with its ownership and
/// its number of components. The default describes a vector that is not distributed.
#[derive(Clone, Copy, Default)]
pub struct Layout<'a>([Option<(&'a Ownership, usize)>; 4]);

impl<'a> Layout<'a> {
    pub fn new(fields: impl IntoIterator<Item = (&'a Ownership, usize)>) -> Self {
        let mut fields = fields.into_iter().filter(|_| ranks() > 1);
        Self(std::array::from_fn(|_| fields.next()))
    }

    fn is_shared(self) -> bool {
        self.0[0].is_some()
    }

    /// Each field's first entry in the vector, its ownership, and its number of components.
    fn fields(self) -> impl Iterator<Item = (usize, &'a Ownership, usize)> {
        self.0.into_iter().flatten().scan(0, |next, (ownership, width)| {
            Some((std::mem::replace(next, *next + ownership.len * width), ownership, width))
        })
    }

    /// The subranges of `entries` that this rank owns, without the ghosts.
    pub fn owned(self, entries: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let Range { start, end } = entries;
        let owned = self.fields().map(move |(first, ownership, width)| {
            start.max(first)..end.min(first + ownership.owned * width)
        });
        owned.chain((!self.is_shared()).then_some(entries)).filter(|range| !range.is_empty())
    }

    /// The global length of a vector of which this rank holds `len` entries.
    pub fn total(self, len: usize) -> usize {
        let lengths = self.fields().map(|(_, ownership, width)| ownership.total * width);
        if self.is_shared() { lengths.sum() } else { len }
    }

    /// Adds up each rank's partial sums, if the vector is distributed.
    pub fn totals<const N: usize>(self, mut own: [f64; N]) -> [f64; N] {
        if self.is_shared() {
            sums_over_ranks(&mut own);
        }
        own
    }

    /// The global minimum and maximum from each rank's own pair, if the vector is distributed.
    pub fn widest(self, own: (f64, f64)) -> (f64, f64) {
        if self.is_shared() { bounds_over_ranks(own) } else { own }
    }

    /// The global index of each of the `len` local entries, ghosts included. Owned entries are
    /// numbered rank after rank.
    pub fn numbers(self, len: usize) -> Vec<u32> {
        let before: usize =
            self.fields().map(|(_, ownership, width)| ownership.before * width).sum();
        let mut numbers = vec![0; len];
        self.owned(0..len)
            .flatten()
            .zip(before as u32..)
            .for_each(|(i, number)| numbers[i] = number);
        self.update_ghosts(&mut numbers);
        numbers
    }

    /// Calls [`gather_on_first_rank`] if the vector is distributed, and otherwise returns `own`.
    pub fn gather<T: Message>(self, own: Vec<T>) -> Vec<T> {
        if self.is_shared() { gather_on_first_rank(own) } else { own }
    }

    /// Distributes a `whole` vector from the first rank, in the order of `gather`, and updates the
    /// ghost values.
    pub fn scatter(self, mut whole: &[f64], vector: &mut [f64]) {
        if !self.is_shared() {
            return vector.copy_from_slice(whole);
        }
        let owned = Vec::from_iter(self.owned(0..vector.len()).flatten());
        let share = |count| whole.split_off(..count).unwrap_or_default().to_vec();
        let own = scatter_from_first_rank(self.gather(vec![owned.len()]).into_iter().map(share));
        owned.into_iter().zip(own).for_each(|(i, value)| vector[i] = value);
        self.update_ghosts(vector);
    }

    /// Overwrites the ghost values with their owners' values.
    pub fn update_ghosts<T: Pod>(self, vector: &mut [T]) {
        if self.is_shared() {
            let mut parcels = GhostExchange::default();
            self.fields()
                .for_each(|(first, of, width)| parcels.pack(&of.halo, &vector[first..], width));
            parcels.exchange(&mut |_| {});
            for (first, of, width) in self.fields() {
                parcels.unpack(&of.halo, &mut vector[first..], width);
            }
        }
    }
}
