//! The halo exchange: updates ghost values from the ranks that own them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::collective::{Message, deliver};
use super::world::{OverlappedWork, network};

/// For each neighbouring rank, the array indices exchanged with it. The neighbour lists the same
/// items in the same order.
type Lists = BTreeMap<usize, Vec<u32>>;

#[derive(Debug, Default)]
pub struct Halo {
    sent: Lists,
    received: Lists,
}

impl Halo {
    /// Builds the exchange pattern from each ghost's `(local index, owner, global name)`. On the
    /// owner, `find` turns the name into its own local index.
    pub fn new(ghosts: impl Iterator<Item = (u32, usize, u64)>, find: impl Fn(u64) -> u32) -> Self {
        let (mut received, mut names) = (Lists::new(), BTreeMap::<_, Vec<_>>::new());
        for (place, owner, name) in ghosts {
            received.entry(owner).or_default().push(place);
            names.entry(owner).or_default().push(name);
        }
        let places =
            |(rank, names): (usize, Vec<u64>)| (rank, names.into_iter().map(&find).collect());
        Self { sent: deliver(names).into_iter().map(places).collect(), received }
    }

    /// The halo of another array, to whose indices `place` maps these. All ranks must drop the same
    /// items by returning `None`.
    pub fn mapped(&self, place: impl Fn(usize) -> Option<usize>) -> Self {
        let [sent, received] = [&self.sent, &self.received].map(|lists| {
            let new = |old: &u32| Some(place(*old as usize)? as u32);
            let lists =
                lists.iter().map(|(&rank, old)| (rank, Vec::from_iter(old.iter().filter_map(new))));
            lists.filter(|list| !list.1.is_empty()).collect()
        });
        Self { sent, received }
    }

    /// This halo and an `other` one of the same array, as one.
    pub fn joined(mut self, other: Self) -> Self {
        for (lists, more) in [(&mut self.sent, other.sent), (&mut self.received, other.received)] {
            more.into_iter().for_each(|(rank, list)| lists.entry(rank).or_default().extend(list));
        }
        self
    }

    /// The halo restricted to the indices that their owners list among the `members`.
    pub fn around(&self, members: impl IntoIterator<Item = usize>) -> Self {
        let members = self.update_ghosts_of_set(members);
        self.mapped(|place| members.contains(&place).then_some(place))
    }

    pub fn sent(&self) -> impl Iterator<Item = usize> {
        self.sent.values().flatten().map(|&place| place as usize)
    }

    /// Overwrites the ghost values of a field with their owners'. It has `width` entries per index.
    pub fn update_ghosts<T: Pod>(&self, field: &mut [T], width: usize) {
        let mut parcels = GhostExchange::default();
        parcels.pack(self, field, width);
        parcels.exchange(&mut |_| {});
        parcels.unpack(self, field, width);
    }

    /// Updates the ghost entries of a sparse map from their owners. It communicates with all ranks,
    /// not only neighbours, so it is meant for set-up.
    pub fn update_ghosts_of_map<T: Message + Clone>(&self, map: &mut BTreeMap<usize, T>) {
        let entries = |places: &[u32]| {
            let entry = |(k, &place): (usize, &u32)| Some((k, map.get(&(place as usize))?.clone()));
            Vec::from_iter(places.iter().enumerate().filter_map(entry))
        };
        for (rank, entries) in deliver(self.sent.iter().map(|(&rank, own)| (rank, entries(own)))) {
            let places = &self.received[&rank];
            places.iter().for_each(|&place| drop(map.remove(&(place as usize))));
            map.extend(entries.into_iter().map(|(k, value)| (places[k] as usize, value)));
        }
    }

    pub fn update_ghosts_of_set(
        &self,
        members: impl IntoIterator<Item = usize>,
    ) -> BTreeSet<usize> {
        let mut map = members.into_iter().map(|member| (member, ())).collect();
        self.update_ghosts_of_map(&mut map);
        map.into_keys().collect()
    }
}

/// A ghost update of one or more fields, with a single message to each neighbour. Fields must be
/// unpacked in the order in which they were packed.
pub struct GhostExchange<T> {
    outgoing: BTreeMap<usize, Vec<T>>,
    incoming: BTreeMap<usize, VecDeque<T>>,
}

impl<T> Default for GhostExchange<T> {
    fn default() -> Self {
        Self { outgoing: BTreeMap::new(), incoming: BTreeMap::new() }
    }
}

impl<T: Pod> GhostExchange<T> {
    pub fn pack(&mut self, halo: &Halo, field: &[T], width: usize) {
        for (&rank, places) in &halo.sent {
            let parcel = self.outgoing.entry(rank).or_default();
            parcel.reserve(width * places.len());
            for &place in places {
                (0..width).for_each(|k| parcel.push(field[place as usize * width + k]));
            }
        }
        for (&rank, places) in &halo.received {
            let room = self.incoming.entry(rank).or_default();
            room.resize(room.len() + width * places.len(), T::zeroed());
        }
    }

    pub fn exchange(&mut self, meanwhile: OverlappedWork) {
        let Some(network) = network() else { return meanwhile(&mut || {}) };
        let out = self.outgoing.iter().map(|(&rank, parcel)| (rank, cast_slice(parcel)));
        let into = self.incoming.iter_mut();
        let into = into.map(|(&rank, room)| (rank, cast_slice_mut(room.make_contiguous())));
        network.exchange(&Vec::from_iter(out), into.collect(), meanwhile);
    }

    pub fn unpack(&mut self, halo: &Halo, field: &mut [T], width: usize) {
        for (rank, parcel) in &mut self.incoming {
            let Some(places) = halo.received.get(rank) else { continue };
            for (&place, values) in places.iter().zip(parcel.make_contiguous().chunks(width)) {
                (0..width).for_each(|k| field[place as usize * width + k] = values[k]);
            }
            parcel.drain(..width * places.len());
        }
    }
}
