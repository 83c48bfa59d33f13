//! An approximate inverse of a [`Diffusion`]: the sum of each cell's own inverse, shared out at the
//! nodes that cells have in common.
//!
//! For a mass matrix the eigenvalues of the product lie from 1 to (9/8)ᵈ on quadrilaterals and
//! hexahedra, to 1.8 on triangles and to 3 on tetrahedra. They stay close to that until diffusion
//! crosses a cell in one step.

use serde::{Deserialize, Serialize};

use super::Diffusion;
use super::cell_models::{invert_model, model_at, model_diagonal};
use crate::fem::{BatchWriter, Cells, Element, FieldKind, Grid, Kernel, QuadraticAssembler, Slots};
use crate::parallel::{GRAIN, Pack, Real, for_chunks, unroll};

#[derive(Serialize, Deserialize)]
pub struct CellInverse {
    /// For each batch, the cells' models and then their volumes, which are their weights. A model
    /// is scaled to a sum of one, so that only the operator's diagonal knows of its size.
    models: Vec<[Pack<f32>; 5]>,
    /// For each node, the root of the model's diagonal over the sum of its cells' weights.
    shares: Vec<f32>,
    /// The `shares` times the root of the operator's inverse diagonal.
    scales: Vec<f32>,
}

impl CellInverse {
    pub fn new(grid: &Grid, operator: &impl Diffusion) -> Self {
        let mut models = vec![[Pack::default(); 5]; grid.batch_count()];
        let [mut shares, mut weights] = [(); 2].map(|()| vec![0.0; grid.quadratic.len()]);
        let output = (
            BatchWriter::new(grid, &mut models),
            QuadraticAssembler::scalar(&mut shares),
            QuadraticAssembler::scalar(&mut weights),
        );
        grid.run(&Modelling { operator }, output);
        shares.iter_mut().zip(weights).for_each(|(share, weight)| *share = share.sqrt() / weight);
        Self { models, scales: shares.clone(), shares }
    }

    /// Takes the size of `A` from its inverse diagonal, which has an entry for each component, and
    /// multiplies the inverse by `factor`.
    pub fn follow(&mut self, inverse_diagonal: &[f32], factor: f32) {
        let width = inverse_diagonal.len() / self.shares.len();
        for_chunks(&mut self.scales[..], GRAIN / 2, |nodes, scales| {
            let weights = inverse_diagonal[nodes.start * width..].iter().step_by(width);
            for ((scale, share), weight) in scales.iter_mut().zip(&self.shares[nodes]).zip(weights)
            {
                *scale = share * (factor * weight).sqrt();
            }
        });
    }

    /// `z ≈ A⁻¹ r`, for a scalar or for each component of a vector.
    pub fn apply(&self, grid: &Grid, kind: FieldKind, r: &[f32], z: &mut [f32]) {
        let has_swirl = grid.symmetry.has_swirl();
        match kind != FieldKind::Velocity {
            true => grid.run(
                &Inversion::<false> { inverse: self, r, has_swirl },
                QuadraticAssembler::scalar(z),
            ),
            false => grid.run(
                &Inversion::<true> { inverse: self, r, has_swirl },
                QuadraticAssembler::vector(grid, z),
            ),
        }
    }
}

struct Modelling<'a, O> {
    operator: &'a O,
}

impl<O: Diffusion> Kernel for Modelling<'_, O> {
    type Scalar = f32;
    type Output<'a> =
        (BatchWriter<'a, [Pack<f32>; 5]>, QuadraticAssembler<'a, f32>, QuadraticAssembler<'a, f32>);

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (models, diagonals, weights): &Self::Output<'_>,
    ) {
        let (coefficients, mut model, mut volume) =
            (self.operator.at(cells), [R::zero(); 4], R::zero());
        for point in cells.points() {
            // Padding lanes have no volume, but must stay finite.
            let share = R::constant(cells.table.weights[point.index]);
            let here = model_at::<E, R, D>(&point, coefficients[point.index]);
            for k in 0..4 {
                model[k] = here[k].times_plus(share, model[k]);
            }
            volume += point.weight;
        }
        let (sum, mut packs) = (model[0] + model[1] + model[2] + model[3], [volume.pack(); 5]);
        for k in 0..4 {
            model[k] = model[k] / sum;
            packs[k] = model[k].pack();
        }
        models.set(cells, 0, packs);

        let mut diagonal = E::Points::filled(R::zero());
        for node in 0..E::NODES {
            diagonal[node] = model_diagonal::<E, R, D>(&model, node) * volume;
        }
        diagonals.add_diagonal(cells, &diagonal);
        weights.add_diagonal(cells, &E::Points::filled(volume));
    }
}

struct Inversion<'a, const VECTOR: bool> {
    inverse: &'a CellInverse,
    r: &'a [f32],
    has_swirl: bool,
}

impl<const VECTOR: bool> Inversion<'_, VECTOR> {
    #[inline(always)]
    fn invert<E: Element, R: Real<Scalar = f32>, const D: usize, const W: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &QuadraticAssembler<f32>,
    ) {
        let (packs, mut model) = (&self.inverse.models[cells.index()], [R::zero(); 4]);
        for k in 0..4 {
            model[k] = R::load(&packs[k]);
        }
        let mut values = [E::Points::filled(R::zero()); W];
        cells.read_nodes(self.r, values.each_mut());
        let mut scales = E::Points::filled(R::zero());
        cells.read_nodes(&self.inverse.scales, [&mut scales]);
        multiply::<E, R, W>(&mut values, &scales);
        invert_model::<E, R, D, W>(&model, R::load(&packs[4]), &mut values);
        multiply::<E, R, W>(&mut values, &scales);
        sums.add_nodal(cells, values.each_ref());
    }
}

impl<const VECTOR: bool> Kernel for Inversion<'_, VECTOR> {
    type Scalar = f32;
    type Output<'a> = QuadraticAssembler<'a, f32>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        if const { !VECTOR } {
            self.invert::<E, R, D, 1>(cells, sums)
        } else if const { D == 2 } && self.has_swirl {
            self.invert::<E, R, D, 3>(cells, sums)
        } else {
            self.invert::<E, R, D, D>(cells, sums)
        }
    }
}

#[inline(always)]
fn multiply<E: Element, R: Real, const W: usize>(
    values: &mut [E::Points<R>; W],
    by: &E::Points<R>,
) {
    for node in 0..E::NODES {
        unroll!(W, |i| values[i][node] = values[i][node] * by[node]);
    }
}
