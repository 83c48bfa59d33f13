//! Numbers, errors and other values that all ranks come to share.

use std::iter::repeat;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::world::{Combination, network, rank, ranks};

/// MPI counts the bytes of a message with 32 bits and a sign.
const LONGEST: usize = 1 << 30;

/// What can be sent to another rank.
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

/// None may be NaN.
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

/// The least of the first, and the greatest of the second.
pub fn bounds_over_ranks((least, greatest): (f64, f64)) -> (f64, f64) {
    let mut both = [least, -greatest];
    minima_over_ranks(&mut both);
    (both[0], -both[1])
}

pub fn any_rank(holds: bool) -> bool {
    sum_over_ranks(holds.into()) > 0.0
}

/// The value of the first rank that has one.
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

/// The value of the rank with the greatest score. NaN is greater than any number.
pub fn greatest_of_ranks<T: Message>(score: f64, own: T) -> T {
    let score = if score.is_nan() { f64::INFINITY } else { score };
    first_of_ranks((score == max_over_ranks(score)).then_some(own)).expect("some rank has it")
}

/// If any rank has failed, all fail with the error of the first.
pub fn agreed<T, E: Message>(result: Result<T, E>) -> Result<T, E> {
    match result {
        Ok(value) => first_of_ranks(None).map_or(Ok(value), Err),
        Err(error) => Err(first_of_ranks(Some(error)).expect("this rank has one")),
    }
}

/// Only the first rank does the work and has its value, but all have its error.
pub fn on_first_rank<T, E: Message>(work: impl FnOnce() -> Result<T, E>) -> Result<Option<T>, E> {
    agreed((rank() == 0).then(work).transpose())
}

/// Which must have one.
pub fn from_first_rank<T: Message>(own: Option<T>) -> T {
    first_of_ranks(own).expect("the first rank has a value")
}

/// Hands each value to the rank beside it, one to a rank at most. Returns those that have come
/// here, each beside its sender, in the order of the ranks.
pub(super) fn deliver<T: Message>(values: impl IntoIterator<Item = (usize, T)>) -> Vec<(usize, T)> {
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

/// All ranks' items, one rank after another. Others get none.
pub fn gather_on_first_rank<T: Message>(own: Vec<T>) -> Vec<T> {
    let lists = deliver((!own.is_empty()).then_some((0, own))).into_iter().map(|sent| sent.1);
    let join = |mut all: Vec<T>, list: Vec<T>| {
        all.extend(list);
        all
    };
    lists.reduce(join).unwrap_or_default()
}

/// The first rank gives a value for each, and the others give none.
pub fn scatter_from_first_rank<T: Message>(values: impl IntoIterator<Item = T>) -> T {
    deliver(values.into_iter().enumerate()).pop().expect("there is one for each rank").1
}
