//! Hanging nodes have no unknowns. Whatever reads a field at one interpolates it from its masters,
//! and whatever is added at one goes to its masters with the same weights.

use std::ops::{Add, Mul, Sub};

use super::Space;
use crate::parallel::{Float, LANES, Pack};

/// One master of a hanging node in a batch.
#[derive(Clone, Copy)]
pub struct HangingTerm {
    /// The node's index among those of its space in a cell. For an entry of a cell's matrix, that
    /// of its row.
    pub local: u8,
    pub lane: u8,
    /// For an entry of a cell's matrix, the index of its column.
    pub column: u8,
    /// The master's unknown, or the place of a matrix's entry.
    pub place: u32,
    pub weight: f32,
}

/// Splits off the `terms` of the node that comes first.
pub fn take_node<'a>(terms: &mut &'a [HangingTerm]) -> &'a [HangingTerm] {
    let count = terms.iter().take_while(|term| term.local == terms[0].local).count();
    let own;
    (own, *terms) = terms.split_at(count);
    own
}

/// Sets the lanes of the first node among the `terms` from its masters, and drops its terms.
#[inline(never)]
pub fn interpolate<T: Float, const W: usize>(
    terms: &mut &[HangingTerm],
    field: &[[T; W]],
    packs: &mut [Pack<T>; W],
) {
    for own in take_node(terms).chunk_by(|a, b| a.lane == b.lane) {
        let mut sum = [T::zero(); W];
        for term in own {
            let (master, weight) = (field[term.place as usize], T::constant(term.weight.into()));
            (0..W).for_each(|i| sum[i] += master[i] * weight);
        }
        (0..W).for_each(|i| packs[i].0[usize::from(own[0].lane) % LANES] = sum[i]);
    }
}

impl Space {
    #[inline]
    pub fn hangs(&self, node: u32) -> bool {
        self.hanging.has(node)
    }

    /// The unknowns whose weighted sum is a field's value at a node.
    #[inline]
    pub fn terms(&self, node: u32) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.hanging.resolve(node).map(|(master, weight)| (self.unknown(master), weight))
    }

    /// The value at any node of a field that has this `value` at each unknown.
    #[inline]
    pub fn at_node<T>(&self, node: u32, value: impl Fn(usize) -> T) -> T
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
    {
        // Differences from the stand-in keep a uniform field exact.
        let nearest = value(self.unknown(node));
        self.hanging.masters(node).iter().skip(1).fold(nearest, |sum, master| {
            sum + (value(self.unknown(master.index)) - nearest) * f64::from(master.weight)
        })
    }

    /// Those of the `nodes` that do not hang, each after its unknown.
    pub fn regular(&self, nodes: impl Iterator<Item = u32>) -> impl Iterator<Item = (usize, u32)> {
        nodes.filter(|&node| !self.hangs(node)).map(|node| (self.unknown(node), node))
    }

    /// The shape functions of unknowns, from those of `nodes` that may hang.
    pub fn condense<T>(&self, nodes: impl Iterator<Item = (u32, T)> + Clone) -> Vec<(usize, T)>
    where
        T: Copy + Add<Output = T> + Mul<f64, Output = T>,
    {
        let regular = nodes.clone().filter(|term| !self.hangs(term.0));
        let mut shapes = Vec::from_iter(regular.map(|(node, shape)| (self.unknown(node), shape)));
        for (node, shape) in nodes.filter(|term| self.hangs(term.0)) {
            for (unknown, weight) in self.terms(node) {
                match shapes.iter_mut().find(|other| other.0 == unknown) {
                    Some((_, sum)) => *sum = *sum + shape * weight,
                    None => shapes.push((unknown, shape * weight)),
                }
            }
        }
        shapes
    }
}
