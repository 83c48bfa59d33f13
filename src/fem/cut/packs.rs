//! Evaluates and integrates at any points of a cell, without a matrix. The cell loop has one cell
//! in each SIMD lane. Cut cells differ in their numbers of points, so here each lane has a point.

use crate::fem::matrix_free::{RECORD, write_record};
use crate::fem::{Grid, QuadraturePoint};
use crate::linalg::{Point, ScalarAndGradient, Tensor, Vector, VectorAndGradient};
use crate::mesh::{Basis, MAX_NODES, Shape, Symmetry};
use crate::parallel::{Float, LANES, LaneTask, Number, Pack, Real, unroll};

/// The velocity at a node, and then the pressure if it is a vertex.
pub type Nodal<T> = [T; 4];

/// For each node, what each lane has added to the integrals against its test functions.
pub struct NodalSums<R>([Nodal<R>; MAX_NODES]);

/// Work on packs of points, written once for every dimension and instruction set.
pub trait PackTask {
    type Scalar: Float;

    /// Vectors have `D` components, and cells `A` axes. The two differ only about an axis of
    /// symmetry. Must be `#[inline(always)]`: see [`LaneTask::run`].
    fn run<R: Real<Scalar = Self::Scalar>, const D: usize, const A: usize>(self);
}

/// Quadrature points in one cell, each with `N` coefficients.
pub struct PackedPoints<const N: usize> {
    shape: Shape,
    symmetry: Symmetry,
    /// The reference coordinates and the weights. Lanes beyond the last point repeat it, and have
    /// no weight.
    places: Vec<[Pack<f64>; 4]>,
    /// The map from the reference cell at each pack, or once if it is the same for all.
    records: Vec<[Pack<f64>; RECORD]>,
    pub coefficients: Vec<[Pack<f64>; N]>,
}

/// The shape functions at a pack of points.
pub struct Shapes<R, const D: usize, const A: usize> {
    shape: Shape,
    basis: Basis<R, A>,
    weight: R,
    inverse_jacobian: Tensor<R, A>,
    inverse_radius: R,
}

impl Grid {
    /// Runs a task on this thread.
    pub fn run_on_packs<K: PackTask>(&self, task: K) {
        match (self.dimension(), self.symmetry) {
            (3, _) => self.instructions.run(Run::<K, 3, 3>(task)),
            (_, Symmetry::None) => self.instructions.run(Run::<K, 2, 2>(task)),
            _ => self.instructions.run(Run::<K, 3, 2>(task)),
        }
    }
}

struct Run<K, const D: usize, const A: usize>(K);

impl<K: PackTask, const D: usize, const A: usize> LaneTask for Run<K, D, A> {
    type Scalar = K::Scalar;

    #[inline(always)]
    fn run<R: Real<Scalar = K::Scalar>>(self) {
        self.0.run::<R, D, A>();
    }
}

impl<const N: usize> PackedPoints<N> {
    /// Packs `count` points of a cell. `point` gives the reference coordinates, the weight and the
    /// coefficients of each.
    pub fn new(
        grid: &Grid,
        cell: usize,
        count: usize,
        mut point: impl FnMut(usize) -> (Point, f64, [f64; N]),
    ) -> Self {
        let (shape, symmetry, packs) =
            (grid.mesh.shape(cell), grid.symmetry, count.div_ceil(LANES));
        let varies = !grid.is_affine(cell) || symmetry.is_axisymmetric();
        let mut new = Self {
            shape,
            symmetry,
            places: vec![[Pack::default(); 4]; packs],
            records: vec![[Pack::default(); RECORD]; if varies { packs } else { packs.min(1) }],
            coefficients: vec![[Pack::default(); N]; packs],
        };
        let (map, mut latest) = (grid.cell_map(cell), (Point::zero(), 0.0, [0.0; N]));
        for index in 0..packs * LANES {
            latest = if index < count { point(index) } else { (latest.0, 0.0, latest.2) };
            let ((reference, weight, values), pack, lane) = (latest, index / LANES, index % LANES);
            (0..3).for_each(|axis| new.places[pack][axis].0[lane] = reference[axis]);
            new.places[pack][3].0[lane] = weight;
            (0..N).for_each(|k| new.coefficients[pack][k].0[lane] = values[k]);
            if let Some(record) = new.records.get_mut(pack) {
                let mapped = map.at(reference);
                let share = symmetry.has_swirl().then(|| {
                    let basis = Basis::at(shape, reference);
                    grid.mesh.unresolved_share(cell, &basis, mapped.position[0])
                });
                write_record(record, lane, (&grid.mesh, symmetry), &mapped, share.unwrap_or(0.0));
            }
        }
        new
    }

    /// The same points with other coefficients.
    pub fn with<const M: usize>(self, coefficients: Vec<[Pack<f64>; M]>) -> PackedPoints<M> {
        let Self { shape, symmetry, places, records, .. } = self;
        PackedPoints { shape, symmetry, places, records, coefficients }
    }

    #[inline(always)]
    pub fn packs(&self) -> usize {
        self.places.len()
    }

    #[inline(always)]
    pub fn scalar<R: Real>(&self, pack: usize, entry: usize) -> R {
        R::load(&self.coefficients[pack][entry].to_precision())
    }

    #[inline(always)]
    pub fn vector<R: Real, const D: usize>(&self, pack: usize, first: usize) -> Vector<R, D> {
        let mut vector = Vector::zero();
        unroll!(D, |i| vector[i] = self.scalar(pack, first + i));
        vector
    }

    /// A tensor that is stored as three rows of three.
    #[inline(always)]
    pub fn tensor<R: Real, const D: usize>(&self, pack: usize, first: usize) -> Tensor<R, D> {
        let mut tensor = Tensor::zero();
        unroll!(D, |i| tensor[i] = self.vector(pack, first + 3 * i));
        tensor
    }

    #[inline(always)]
    fn record(&self, pack: usize) -> &[Pack<f64>; RECORD] {
        &self.records[pack.min(self.records.len() - 1)]
    }

    /// A pack as the weak forms of the cell loop take their points. It has no place in a
    /// [`PointField`](crate::fem::PointField).
    #[inline(always)]
    pub fn point<R: Real<Scalar = f64>, const D: usize>(
        &self,
        pack: usize,
    ) -> QuadraturePoint<'_, R, D> {
        QuadraturePoint {
            index: pack,
            weight: R::load(&self.places[pack][3]),
            global: usize::MAX,
            ahead: 0,
            record: self.record(pack),
            cartesian: false,
            symmetry: self.symmetry,
        }
    }
}

impl<R: Real> NodalSums<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self([[R::zero(); 4]; MAX_NODES])
    }

    /// Adds the lanes of a node's first `entries` up, and leaves zeros.
    #[inline(always)]
    pub fn take(&mut self, node: usize, entries: [bool; 4]) -> Nodal<R::Scalar> {
        let mut totals = [R::Scalar::zero(); 4];
        for k in 0..4 {
            if entries[k] {
                totals[k] = std::mem::replace(&mut self.0[node][k], R::zero()).total();
            }
        }
        totals
    }
}

impl<R: Real, const D: usize, const A: usize> Shapes<R, D, A> {
    #[inline(always)]
    pub fn blank() -> Self {
        Self {
            shape: Shape::Triangle,
            basis: Basis::zero(),
            weight: R::zero(),
            inverse_jacobian: Tensor::zero(),
            inverse_radius: R::zero(),
        }
    }

    #[inline(always)]
    pub fn load<const N: usize>(&mut self, points: &PackedPoints<N>, pack: usize) {
        let (place, record) = (&points.places[pack], points.record(pack));
        R::with_simd(
            #[inline(always)]
            || {
                let mut reference = Vector::zero();
                unroll!(A, |i| {
                    reference[i] = R::load(&place[i].to_precision());
                    unroll!(A, |j| self.inverse_jacobian[i][j] =
                        R::load(&record[1 + i * A + j].to_precision()));
                });
                if const { A < D } {
                    self.inverse_radius = R::load(&record[1 + A * A].to_precision());
                }
                (self.shape, self.weight) = (points.shape, R::load(&place[3].to_precision()));
                self.basis.fill(points.shape, reference);
            },
        );
    }

    #[inline(always)]
    fn to_physical(&self, derivatives: Vector<R, A>) -> Vector<R, D> {
        let mut gradient = Vector::zero();
        unroll!(A, |i| unroll!(A, |j| gradient[j] =
            self.inverse_jacobian[i][j].times_plus(derivatives[i], gradient[j])));
        gradient
    }

    #[inline(always)]
    fn to_weighted_reference(&self, flux: Vector<R, D>) -> Vector<R, A> {
        let mut along_axes = Vector::zero();
        unroll!(A, |j| along_axes[j] = flux[j] * self.weight);
        self.inverse_jacobian.dot(along_axes)
    }

    #[inline(always)]
    fn revolved(&self, velocity: VectorAndGradient<R, D>) -> VectorAndGradient<R, D> {
        if const { A < D } { velocity.with_hoop_gradient(self.inverse_radius) } else { velocity }
    }

    #[inline(always)]
    pub fn velocity(&self, nodal: &[Nodal<R::Scalar>]) -> VectorAndGradient<R, D> {
        let mut sums = [ScalarAndGradient::<R, A>::zero(); D];
        for (shape, node) in self.basis.quadratic.iter().zip(&nodal[..self.shape.node_count()]) {
            unroll!(D, |i| sums[i] = shape.times_plus(R::constant(node[i].into()), sums[i]));
        }
        let mut velocity = VectorAndGradient::zero();
        unroll!(D, |i| {
            velocity.value[i] = sums[i].value;
            velocity.gradient[i] = self.to_physical(sums[i].gradient);
        });
        self.revolved(velocity)
    }

    #[inline(always)]
    pub fn pressure(&self, nodal: &[Nodal<R::Scalar>]) -> ScalarAndGradient<R, D> {
        let mut sum = ScalarAndGradient::<R, A>::zero();
        for (shape, &node) in self.basis.linear.iter().zip(self.shape.vertices()) {
            sum = shape.times_plus(R::constant(nodal[node][3].into()), sum);
        }
        ScalarAndGradient { value: sum.value, gradient: self.to_physical(sum.gradient) }
    }

    /// The velocity that is one along an `axis` at a `node`, and zero at all others.
    #[inline(always)]
    pub fn unit_velocity(&self, node: usize, axis: usize) -> VectorAndGradient<R, D> {
        let (shape, mut velocity) = (self.basis.quadratic[node], VectorAndGradient::zero());
        (velocity.value[axis], velocity.gradient[axis]) =
            (shape.value, self.to_physical(shape.gradient));
        self.revolved(velocity)
    }

    /// The pressure that is one at a `vertex`, and zero at all others.
    #[inline(always)]
    pub fn unit_pressure(&self, vertex: usize) -> ScalarAndGradient<R, D> {
        let shape = self.basis.linear[vertex];
        ScalarAndGradient { value: shape.value, gradient: self.to_physical(shape.gradient) }
    }

    /// Adds `factors.value · w + factors.gradient : ∇w` for the test functions `w` of the first
    /// `nodes`.
    #[inline(always)]
    pub fn test_velocity(
        &self,
        mut factors: VectorAndGradient<R, D>,
        nodes: usize,
        sums: &mut NodalSums<R>,
    ) {
        if const { A < D } {
            factors = factors.with_hoop_factors(self.inverse_radius);
        }
        let mut weighted = [ScalarAndGradient::<R, A>::zero(); D];
        unroll!(D, |i| {
            weighted[i].value = factors.value[i] * self.weight;
            weighted[i].gradient = self.to_weighted_reference(factors.gradient[i]);
        });
        for (shape, sum) in self.basis.quadratic.iter().zip(&mut sums.0[..nodes]) {
            unroll!(D, |i| sum[i] = shape.contract_plus(weighted[i], sum[i]));
        }
    }

    /// Adds `factors.value q + factors.gradient · ∇q` for the test functions `q` of the vertices.
    #[inline(always)]
    pub fn test_pressure(&self, factors: ScalarAndGradient<R, D>, sums: &mut NodalSums<R>) {
        let weighted = ScalarAndGradient {
            value: factors.value * self.weight,
            gradient: self.to_weighted_reference(factors.gradient),
        };
        for (shape, &node) in self.basis.linear.iter().zip(self.shape.vertices()) {
            sums.0[node][3] = shape.contract_plus(weighted, sums.0[node][3]);
        }
    }
}
