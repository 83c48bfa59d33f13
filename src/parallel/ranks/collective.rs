//! Collective operations over the MPI ranks: reductions, broadcasts, gathers, and agreement on
//! errors.

use std::collections::BTreeSet;
use std::iter::repeat;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::world::{Combination, network, rank, ranks};

/// The most bytes in one MPI message, whose count is a signed 32-bit integer.
const LONGEST: usize = 1 << 30;

/// A value that can be serialised and sent to another rank.
pub trait Message: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Message for T {}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("messages are plain data")
}

fn decode<T: Message>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks run the same program")
}

pub fn sums_over_ranks(values: &mut [f64]) {
    network().inspect(|network| network.combine(values, Combination::Sum));
}

/// Replaces each value by its minimum over all ranks. No value may be NaN.
pub fn minima_over_ranks(values: &mut [f64]) {
    network().inspect(|network| network.combine(values, Combination::Least));
}

pub fn sum_over_ranks(mut own: f64) -> f64 {
    sums_over_ranks(std::slice::from_mut(&mut own));
    own
}

pub fn min_over_ranks(mut own: f64) -> f64 {
    minima_over_ranks(std::slice::from_mut(&mut own));
    own
}

pub fn max_over_ranks(own: f64) -> f64 {
    -min_over_ranks(-own)
}

/// The global minimum and maximum, from each rank's own pair.
pub fn bounds_over_ranks((least, greatest): (f64, f64)) -> (f64, f64) {
    let mut both = [least, -greatest];
    minima_over_ranks(&mut both);
    (both[0], -both[1])
}

pub fn any_rank(holds: bool) -> bool {
    sum_over_ranks(holds.into()) > 0.0
}

/// Broadcasts the value of the lowest rank that has one; `None` if no rank has.
fn first_of_ranks<T: Message>(own: Option<T>) -> Option<T> {
    let Some(network) = network() else { return own };
    let first = min_over_ranks(if own.is_some() { rank() } else { ranks() } as f64) as usize;
    if first == ranks() {
        return None;
    }
    let own = own.filter(|_| first == rank());
    let mut bytes = own.as_ref().map(encode).unwrap_or_default();
    bytes.resize(sum_over_ranks(bytes.len() as f64) as usize, 0);
    network.broadcast(first, &mut bytes);
    Some(own.unwrap_or_else(|| decode(&bytes)))
}

/// Broadcasts the value of the rank with the greatest score. NaN counts as infinite.
pub fn greatest_of_ranks<T: Message>(score: f64, own: T) -> T {
    let score = if score.is_nan() { f64::INFINITY } else { score };
    first_of_ranks((score == max_over_ranks(score)).then_some(own)).expect("some rank has it")
}

/// If any rank has failed, all return the error of the lowest rank that has.
pub fn agreed<T, E: Message>(result: Result<T, E>) -> Result<T, E> {
    match result {
        Ok(value) => first_of_ranks(None).map_or(Ok(value), Err),
        Err(error) => Err(first_of_ranks(Some(error)).expect("this rank has one")),
    }
}

/// Runs `work` on the first rank only, which alone gets the value. All ranks get its error.
pub fn on_first_rank<T, E: Message>(work: impl FnOnce() -> Result<T, E>) -> Result<Option<T>, E> {
    agreed((rank() == 0).then(work).transpose())
}

/// Broadcasts the first rank's value to all ranks. The first rank must pass `Some`.
pub fn from_first_rank<T: Message>(own: Option<T>) -> T {
    first_of_ranks(own).expect("the first rank has a value")
}

/// A sparse all-to-all exchange: sends each `(rank, value)` to its rank, at most one per rank.
/// Returns the `(sender, value)` pairs received, by ascending sender.
pub fn deliver<T: Message>(values: impl IntoIterator<Item = (usize, T)>) -> Vec<(usize, T)> {
    let Some(network) = network() else { return values.into_iter().collect() };
    let mut sizes = vec![0; ranks()];
    let encoded = Vec::from_iter(values.into_iter().map(|(to, value)| (to, encode(&value))));
    encoded.iter().for_each(|(to, bytes)| sizes[*to] = bytes.len() as u64);
    let senders = network.transpose(&sizes).into_iter().enumerate().filter(|sender| sender.1 > 0);
    let mut received = Vec::from_iter(senders.map(|(from, size)| (from, vec![0; size as usize])));
    network.exchange(
        &Vec::from_iter(
            encoded.iter().flat_map(|(to, bytes)| repeat(*to).zip(bytes.chunks(LONGEST))),
        ),
        received
            .iter_mut()
            .flat_map(|(from, room)| repeat(*from).zip(room.chunks_mut(LONGEST)))
            .collect(),
        &mut |_| {},
    );
    received.into_iter().map(|(from, bytes)| (from, decode(&bytes))).collect()
}

/// Concatenates all ranks' items on the first rank, in rank order. Other ranks get an empty list.
pub fn gather_on_first_rank<T: Message>(own: Vec<T>) -> Vec<T> {
    let lists = deliver((!own.is_empty()).then_some((0, own))).into_iter().map(|sent| sent.1);
    let join = |mut all: Vec<T>, list: Vec<T>| {
        all.extend(list);
        all
    };
    lists.reduce(join).unwrap_or_default()
}

/// All ranks' items in rank order, on every rank. They pass through the first, and so must be few.
pub fn gather_on_all_ranks<T: Message>(own: Vec<T>) -> Vec<T> {
    from_first_rank(Some(gather_on_first_rank(own)))
}

/// The set of all ranks' items, on every rank.
pub fn union_over_ranks<T: Message + Ord>(own: impl IntoIterator<Item = T>) -> BTreeSet<T> {
    BTreeSet::from_iter(gather_on_all_ranks(Vec::from_iter(BTreeSet::from_iter(own))))
}

/// Sends each rank its value. The first rank passes one value per rank, and the others pass none.
pub fn scatter_from_first_rank<T: Message>(values: impl IntoIterator<Item = T>) -> T {
    deliver(values.into_iter().enumerate()).pop().expect("there is one for each rank").1
}
