//! How scalars stratify a fluid through the forces that depend on them.

use crate::case::Flow;
use crate::fem::{Cells, Element, Grid, Kernel, PointField, PointWriter, Slots};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Vector;
use crate::parallel::{Pack, Real};
use crate::sampling::Fields;

/// The derivatives `∂f/∂s` of the force per volume, gravity included.
pub struct ScalarBuoyancy {
    /// The scalars on which the force depends.
    scalars: Vec<usize>,
    /// For each of them, a derivative along each axis of the mesh.
    derivatives: Program,
}

impl ScalarBuoyancy {
    /// `None` if no force depends on a scalar.
    pub fn new(flow: &Flow, dimension: usize) -> Option<Self> {
        let component = |axis: usize| {
            &flow.gravity.value[axis] * Variable::Density + &flow.body_force.value[axis]
        };
        let force = Vec::from_iter((0..dimension).map(component));
        let drives = |&index: &usize| force.iter().any(|own| own.uses(Variable::Scalar(index)));
        let scalars = Vec::from_iter((0..flow.scalars.len()).filter(drives));
        let by =
            |&index: &usize| force.iter().map(move |own| own.derivative(Variable::Scalar(index)));
        let derivatives: Vec<Formula> = scalars.iter().flat_map(by).collect();
        (!scalars.is_empty()).then(|| Self { derivatives: Program::new(&derivatives), scalars })
    }

    /// The scalars' part `Σ ∂f/∂s·∇s` of `ρN²`, at the quadrature points.
    pub fn stiffness(&self, grid: &Grid, fields: Fields) -> PointField<f64> {
        let mut stiffness = PointField::new(grid, 1);
        grid.run(&Stiffness { buoyancy: self, fields }, PointWriter::new(&mut stiffness));
        stiffness
    }
}

struct Stiffness<'a> {
    buoyancy: &'a ScalarBuoyancy,
    fields: Fields<'a>,
}

impl Kernel for Stiffness<'_> {
    type Scalar = f64;
    type Output<'a> = PointWriter<'a, f64>;
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        stored: &Self::Output<'_>,
    ) {
        let frame = self.fields.run(&self.buoyancy.derivatives, cells);
        let mut sums = E::Points::filled(R::zero());
        for (k, &index) in self.buoyancy.scalars.iter().enumerate() {
            let scalar = cells.quadratic(&self.fields.named[index]);
            for point in cells.points() {
                let mut derivative = Vector::zero();
                for axis in 0..E::AXES {
                    derivative[axis] =
                        R::load(&Pack(frame.output(k * E::AXES + axis).as_chunks().0[point.index]));
                }
                sums[point.index] += derivative.dot(scalar.at(&point).gradient);
            }
        }
        for point in cells.points() {
            stored.set(&point, 0, sums[point.index]);
        }
    }
}
