//! A penalty on the distance of some nodal values from a space of functions, such as polynomials.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::fem::{Nodal, PHASES};
use crate::linalg::{Point, short_dot};
use crate::mesh::MAX_NODES;
use crate::parallel::{Float, LANES, Number, Pack, Real, unroll};

/// The most nodes of a penalty: those of two cells.
pub(super) const MOST_NODES: usize = PHASES * MAX_NODES;

/// The share of its length that a function must keep, once it is orthogonal to the others, to count.
const INDEPENDENT: f64 = 1e-6;

/// Nodes that lie within this share of a cell of each other have the same projection.
const SAME_PLACE: f64 = 1e-11;

/// The term `strength (Qu)·(Qw)`, for the values at some `unknowns` and a projection `Q`.
pub struct Penalty {
    pub unknowns: Vec<usize>,
    pub(super) strength: f64,
    pub(super) projection: Arc<Projection>,
}

/// The orthogonal projection of nodal values that takes away a space of functions.
pub(super) struct Projection {
    size: usize,
    /// Its columns, in both precisions. Each fills whole packs.
    double: Vec<Pack<f64>>,
    single: Vec<Pack<f32>>,
}

/// The polynomials up to a degree along each axis, and up to a total one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Polynomials {
    pub degree: i32,
    pub total_degree: i32,
}

/// The projections that have been made, since the cells of a box have few different ones.
#[derive(Default)]
pub(super) struct Projections(FxHashMap<(Polynomials, Vec<[i64; 3]>), Arc<Projection>>);

impl Projections {
    /// The projection that takes away `polynomials`, for nodes at these `places` in units of a cell.
    pub fn without(&mut self, polynomials: Polynomials, places: &[Point]) -> Arc<Projection> {
        let rounded =
            places.iter().map(|place| place.0.map(|x| (x / SAME_PLACE + 0.5).floor() as i64));
        let make = || {
            let Polynomials { degree, total_degree } = polynomials;
            let count = degree + 1;
            let powers =
                (0..count.pow(3)).map(|k| [k % count, k / count % count, k / count / count]);
            let monomial = |powers: [i32; 3]| {
                let at =
                    |place: &Point| (0..3).map(|axis| place[axis].powi(powers[axis])).product();
                places.iter().map(at).collect()
            };
            let powers = powers.filter(|powers| powers.iter().sum::<i32>() <= total_degree);
            Arc::new(Projection::without(places.len(), powers.map(monomial)))
        };
        self.0.entry((polynomials, rounded.collect())).or_insert_with(make).clone()
    }
}

impl Projection {
    /// The projection that takes away these `functions`, each with its values at `size` nodes.
    pub fn without(size: usize, functions: impl Iterator<Item = Vec<f64>>) -> Self {
        let mut basis = Vec::<Vec<f64>>::new();
        for mut function in functions {
            let length = short_dot(&function, &function).sqrt();
            // The second pass of Gram-Schmidt removes the rounding errors of the first.
            for known in basis.iter().chain(&basis) {
                let part = short_dot(known, &function);
                function.iter_mut().zip(known).for_each(|(value, known)| *value -= part * known);
            }
            let left = short_dot(&function, &function).sqrt();
            if left > INDEPENDENT * length {
                basis.push(function.into_iter().map(|value| value / left).collect());
            }
        }
        let packs = size.div_ceil(LANES);
        let mut double = vec![Pack::default(); size * packs];
        for (j, column) in double.chunks_exact_mut(packs).enumerate() {
            let mut entries = [0.0; MOST_NODES];
            entries[j] = 1.0;
            for known in &basis {
                entries.iter_mut().zip(known).for_each(|(entry, value)| *entry -= known[j] * value);
            }
            (0..size).for_each(|i| column[i / LANES].0[i % LANES] = entries[i]);
        }
        Self { size, single: double.iter().map(|pack| pack.to_precision()).collect(), double }
    }

    /// The projection that leaves only the difference between two phases' values at `nodes` nodes.
    pub fn onto_jump(nodes: usize) -> Self {
        let at_node =
            |node| Vec::from_iter((0..PHASES * nodes).map(|k| f64::from(k % nodes == node)));
        Self::without(PHASES * nodes, (0..nodes).map(at_node))
    }
}

impl Penalty {
    /// The entry of its matrix between two of its unknowns, by their places.
    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        let Projection { size, double, .. } = &*self.projection;
        self.strength * double[column * size.div_ceil(LANES) + row / LANES].0[row % LANES]
    }

    /// Appends to `image` its term at each unknown, for a `field` with `width` components, which
    /// are at most `W`.
    #[inline(always)]
    pub(super) fn apply<R: Real, const W: usize>(
        &self,
        field: &[R::Scalar],
        width: usize,
        image: &mut Vec<Nodal<R::Scalar>>,
    ) {
        let Projection { size, double, single } = &*self.projection;
        let (columns, packs) = (R::Scalar::choose(double, single), size.div_ceil(LANES));
        // Differences keep a large uniform part from costing digits.
        let mut values = [[R::Scalar::zero(); W]; MOST_NODES];
        let first = &field[self.unknowns[0] * width..][..width];
        for (values, unknown) in values.iter_mut().zip(&self.unknowns) {
            let at_node = &field[unknown * width..][..width];
            unroll!(W, |k| if k < width {
                values[k] = at_node[k] - first[k];
            });
        }
        for pack in 0..packs {
            let mut sums = [R::zero(); W];
            for (column, values) in columns.chunks_exact(packs).zip(&values) {
                let entries = R::load(&column[pack]);
                unroll!(W, |k| sums[k] =
                    entries.times_plus(R::constant(values[k].into()), sums[k]));
            }
            let mut lanes = [Pack::default(); 4];
            for k in 0..W {
                lanes[k] = sums[k].scaled(self.strength).pack();
            }
            let count = LANES.min(size - pack * LANES);
            image.extend((0..count).map(|lane| lanes.map(|component| component.0[lane])));
        }
    }
}
