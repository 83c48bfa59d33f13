//! How much of a scalar each node holds per unit of its value, and how a sharp interface divides
//! the cells that it cuts.

use super::medium::Medium;
use crate::discretisation::Discretisation;
use crate::fem::INSIDE;
use crate::fem::{Cells, Element, Grid, Kernel, LevelSet, QuadraticAssembler, ScalarView};
use crate::linalg::Matrix;
use crate::linalg::Point;
use crate::linalg::vector::assign;
use crate::linalg::{ScalarAndGradient, Vector};
use crate::parallel::{LANES, Pack, Real};
use crate::sampling::Fields;

/// For each cell that is cut, the share of its volume that lies inside, and the interface's mean
/// normal. Empty without a sharp interface.
#[derive(Default)]
pub struct CutShares(Vec<Option<(f64, Point)>>);

impl CutShares {
    pub fn update(&mut self, level_set: Option<&LevelSet>) {
        let Some(level_set) = level_set else { return };
        self.0.clear();
        self.0.resize(level_set.is_cut.len(), None);
        for cut in &level_set.cut {
            let volume: f64 = cut.points.iter().map(|point| point.weight).sum();
            let normal =
                cut.surface.iter().fold(Point::zero(), |sum, at| sum + at.normal * at.weight);
            self.0[cut.cell] = Some((cut.volume(INSIDE) / volume, normal));
        }
    }

    /// One for each cell of a batch that is not cut, and the shares and normals of the others.
    #[inline(always)]
    pub(super) fn of_batch<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
    ) -> (R, ScalarAndGradient<R, D>) {
        let (mut uncut, mut share, mut normal) = ([1.0; LANES], [0.0; LANES], [[0.0; LANES]; D]);
        for lane in 0..LANES {
            if let Some(Some(cut)) = self.0.get(cells.cell(lane)) {
                (uncut[lane], share[lane]) = (0.0, cut.0);
                (0..D).for_each(|axis| normal[axis][lane] = cut.1[axis]);
            }
        }
        let mut gradient = Vector::zero();
        for axis in 0..D {
            gradient[axis] = R::load(&Pack(normal[axis]));
        }
        (R::load(&Pack(uncut)), ScalarAndGradient { value: R::load(&Pack(share)), gradient })
    }
}

#[derive(Default)]
pub struct Weights {
    /// The integral of the capacity times each function of Bernstein's basis.
    pub volumes: Vec<f64>,
    /// The integral of the capacity.
    pub total: f64,
    nodal: Vec<f64>,
    /// Built on first use, since only a capacity that varies needs it.
    to_moments: Option<Matrix>,
}

impl Weights {
    pub fn update(
        &mut self,
        domain: &Discretisation,
        medium: &Medium,
        fields: Fields,
        cuts: &CutShares,
    ) {
        let (grid, scalars) = (&domain.grid, domain.quadratic_scalars());
        let uniform = medium.capacity.formula.as_constant();
        if uniform.is_some() && !self.volumes.is_empty() {
            return;
        }
        self.volumes.resize(grid.quadratic.len(), 0.0);
        match uniform {
            Some(capacity) => assign(&mut self.volumes, capacity, &scalars.volumes),
            None => {
                self.integrate(grid, medium, fields, cuts);
                let build = || scalars.to_moments().expect("named scalars are quadratic");
                self.to_moments.get_or_insert_with(build).apply(&self.nodal, &mut self.volumes);
            }
        }
        self.total = grid.quadratic.sum(&self.volumes);
    }

    /// Integrates the capacity against the nodal basis. If it is constant in each fluid, cut cells
    /// count side by side, as in the `integral` monitor.
    fn integrate(&mut self, grid: &Grid, medium: &Medium, fields: Fields, cuts: &CutShares) {
        let by_sides = fields.interface.zip(medium.capacity.uniform_sides());
        let left_out = by_sides.map_or(&[][..], |_| fields.cut_cells());
        self.nodal.resize(grid.quadratic.len(), 0.0);
        let kernel = Moments { medium, fluids: (fields.composition, cuts), left_out };
        grid.run(&kernel, QuadraticAssembler::scalar(&mut self.nodal));
        let Some((level_set, capacities)) = by_sides else { return };
        for cut in &level_set.cut {
            let unknowns = Vec::from_iter(grid.unknowns(cut.cell));
            for point in &cut.points {
                let weight = point.weight * capacities[point.phase];
                grid.mesh.shape(cut.cell).for_quadratic_shapes(point.reference, |node, shape| {
                    self.nodal[unknowns[node]] += weight * shape.value;
                });
            }
        }
        grid.quadratic.update_ghosts(&mut self.nodal);
    }
}

struct Moments<'a> {
    medium: &'a Medium,
    fluids: (ScalarView<'a>, &'a CutShares),
    left_out: &'a [bool],
}

impl Kernel for Moments<'_> {
    type Scalar = f64;
    type Output<'a> = QuadraticAssembler<'a, f64>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let layering = self.medium.layering(cells, self.fluids);
        let (kept, mut integrand) =
            (cells.uncut(self.left_out).unwrap_or(R::constant(1.0)), cells.blank_scalar());
        for point in cells.points() {
            let value = self.medium.capacity.at(&point, layering[point.index].value) * kept;
            integrand.test(&point, ScalarAndGradient { value, gradient: Vector::zero() });
        }
        sums.add_scalar(cells, &mut integrand);
    }
}
