//! An approximate inverse of `(mass u, w) + (diffusivity ∇u, ∇w)` on quadrilaterals and hexahedra:
//! the sum of each cell's own inverse, shared out at the nodes that cells have in common.
//!
//! Along an axis, Legendre's polynomials are orthogonal in both terms, so a cell with constant
//! coefficients is inverted by dividing their amplitudes. For a mass matrix the eigenvalues of the
//! product lie from 1 to (9/8)ᵈ, and they stay close until diffusion crosses a cell in one step.

use super::tensor_cell::{from_modes, to_modes};
use super::{BatchSink, Cells, Diffusion, Element, Grid, Kernel, QuadraticSum, Slots};
use crate::parallel::{GRAIN, Pack, Real, for_chunks, unroll};

/// Of the three polynomials `1`, `2x − 1` and `6x² − 6x + 1`: one over the integral of the square, and
/// the integral of the slope's square over that of the square.
const NORMS: [f64; 3] = [1.0, 3.0, 5.0];
const STIFFNESSES: [f64; 3] = [0.0, 12.0, 60.0];
/// The same for the three shape functions: the integral of the square, and that ratio.
const NODAL_MASSES: [f64; 3] = [2.0 / 15.0, 8.0 / 15.0, 2.0 / 15.0];
const NODAL_STIFFNESSES: [f64; 3] = [17.5, 10.0, 17.5];

pub struct CellInverse {
    /// For each batch: the cells' weight, their mass, and their stiffness along each axis. The last
    /// two are scaled to a sum of one, so that only the operator's diagonal knows of its size.
    models: Vec<[Pack<f32>; 5]>,
    /// For each node, the root of the model's diagonal over the sum of its cells' weights.
    shares: Vec<f32>,
    scaled: Vec<f32>,
}

impl CellInverse {
    pub fn new(grid: &Grid, operator: &impl Diffusion) -> Self {
        let mut models = vec![[Pack::default(); 5]; grid.batch_count()];
        let [mut shares, mut weights] = [(); 2].map(|()| vec![0.0; grid.quadratic.len()]);
        grid.run(&Modelling {
            operator,
            models: BatchSink::new(grid, &mut models),
            diagonal: QuadraticSum::new(grid, &mut shares),
            weights: QuadraticSum::new(grid, &mut weights),
        });
        [&mut shares, &mut weights].into_iter().for_each(|sums| grid.quadratic.complete(sums));
        shares.iter_mut().zip(weights).for_each(|(share, weight)| *share = share.sqrt() / weight);
        Self { models, shares, scaled: Vec::new() }
    }

    /// `z ≈ A⁻¹ r` for a scalar or each component of a vector, given the inverse diagonal of `A` now.
    pub fn apply(&mut self, grid: &Grid, inverse_diagonal: &[f32], r: &[f32], z: &mut [f32]) {
        self.scaled.resize(r.len(), 0.0);
        let (Self { models, shares, scaled }, width) = (self, r.len() / grid.quadratic.len());
        let scale = [scale::<1>, scale::<2>, scale::<3>][width - 1];
        scale(shares, inverse_diagonal, Some(r), scaled);
        let (r, sums) = (&scaled[..], QuadraticSum::new(grid, z));
        match width {
            1 => grid.run(&Inversion::<false> { models, r, sums }),
            _ => grid.run(&Inversion::<true> { models, r, sums }),
        }
        grid.quadratic.complete(z);
        scale(shares, inverse_diagonal, None, z);
    }
}

/// Sets `y` to `x`, or else to itself, times each node's share and the root of the inverse diagonal.
fn scale<const W: usize>(
    shares: &[f32],
    inverse_diagonal: &[f32],
    x: Option<&[f32]>,
    y: &mut [f32],
) {
    for_chunks(y.as_chunks_mut::<W>().0, GRAIN / 2, |nodes, y| {
        if let Some(x) = x {
            y.copy_from_slice(&x.as_chunks().0[nodes.clone()]);
        }
        let weights = &inverse_diagonal.as_chunks::<W>().0[nodes.clone()];
        for ((y, share), weight) in y.iter_mut().zip(&shares[nodes]).zip(weights) {
            let factor = share * weight[0].sqrt();
            y.iter_mut().for_each(|y| *y *= factor);
        }
    });
}

/// `Π factors[kᵢ]`, and `mass + Σ stiffnessᵢ ratios[kᵢ]`, for the node or mode with the steps `k`.
#[inline(always)]
fn entry<R: Real, const D: usize>(
    model: &[R; 5],
    index: usize,
    factors: [f64; 3],
    ratios: [f64; 3],
) -> (f64, R) {
    let (steps, mut product, mut sum) = ([index % 3, index / 3 % 3, index / 9 % 3], 1.0, model[1]);
    unroll!(D, |axis| {
        product *= factors[steps[axis]];
        sum = model[2 + axis].times_plus(R::constant(ratios[steps[axis]]), sum);
    });
    (product, sum)
}

struct Modelling<'a, O> {
    operator: &'a O,

    models: BatchSink<'a, [Pack<f32>; 5]>,
    diagonal: QuadraticSum<'a, f32>,
    weights: QuadraticSum<'a, f32>,
}

impl<O: Diffusion> Kernel for Modelling<'_, O> {
    type Scalar = f32;
    const FOR_SIMPLICES: bool = false;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f32>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let (coefficients, mut model) = (self.operator.at(cells), [R::zero(); 5]);
        let (mut stiffness, mut volume) = (R::zero(), R::zero());
        for point in cells.points() {
            let (mass, diffusivity) = coefficients[point.index];
            // Padding lanes have no volume, but must stay finite.
            let share = R::constant(cells.table.weights[point.index]);
            (model[1], volume) = (mass.times_plus(share, model[1]), volume + point.weight);
            for axis in 0..D {
                let along = point.metric(axis, axis) * diffusivity * share;
                (model[2 + axis], stiffness) = (model[2 + axis] + along, stiffness + along);
            }
        }

        let inverse_sum = R::constant(1.0) / (model[1] + stiffness);
        (1..2 + D).for_each(|k| model[k] = model[k] * inverse_sum);
        model[0] = volume;

        let mut diagonal = E::Points::filled(R::zero());
        for node in 0..E::NODES {
            let (mass, sum) = entry::<R, D>(&model, node, NODAL_MASSES, NODAL_STIFFNESSES);
            diagonal[node] = sum * volume.scaled(mass);
        }
        self.diagonal.add_nodal(cells, [&diagonal]);
        self.weights.add_nodal(cells, [&E::Points::filled(volume)]);
        self.models.set(
            cells,
            0,
            [model[0].pack(), model[1].pack(), model[2].pack(), model[3].pack(), model[4].pack()],
        );
    }
}

struct Inversion<'a, const VECTOR: bool> {
    models: &'a [[Pack<f32>; 5]],
    r: &'a [f32],
    sums: QuadraticSum<'a, f32>,
}

impl<const VECTOR: bool> Inversion<'_, VECTOR> {
    #[inline(always)]
    fn invert<E: Element, R: Real<Scalar = f32>, const D: usize, const W: usize>(
        &self,
        cells: &Cells<E, R, D>,
    ) {
        let (packs, mut model) = (&self.models[cells.index()], [R::zero(); 5]);
        for k in 0..2 + D {
            model[k] = R::load(&packs[k]);
        }
        let mut values = [E::Points::filled(R::zero()); W];
        cells.read_nodes(self.r, values.each_mut());
        values.iter_mut().for_each(to_modes::<E, R>);
        unroll!(E::NODES / 3, |line| unroll!(3, |step| {
            let mode = 3 * line + step;
            let (norm, eigenvalue) = entry::<R, D>(&model, mode, NORMS, STIFFNESSES);
            let factor = model[0].scaled(norm) / eigenvalue;
            unroll!(W, |i| values[i][mode] = values[i][mode] * factor);
        }));
        values.iter_mut().for_each(from_modes::<E, R>);
        self.sums.add_nodal(cells, values.each_ref());
    }
}

impl<const VECTOR: bool> Kernel for Inversion<'_, VECTOR> {
    type Scalar = f32;
    const FOR_SIMPLICES: bool = false;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f32>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        if const { VECTOR } {
            self.invert::<E, R, D, D>(cells)
        } else {
            self.invert::<E, R, D, 1>(cells)
        }
    }
}
