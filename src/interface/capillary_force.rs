//! The force of surface tension at the quadrature points.

use crate::fem::ScalarView;
use crate::fem::{Cells, Element};
use crate::linalg::Vector;
use crate::parallel::Real;

/// The force `jump ∇step + |∇step| ∇ₛσ` of surface tension.
#[derive(Clone, Copy)]
pub struct CapillaryForce<'a> {
    pub jump: &'a [f64],
    pub step: &'a [f64],
    /// The tension `σ`, unless it is constant.
    pub varying: Option<ScalarView<'a>>,
}

impl CapillaryForce<'_> {
    #[inline(always)]
    pub fn add_to<E: Element, R: Real<Scalar = f64>, const D: usize>(
        self,
        cells: &Cells<E, R, D>,
        forces: &mut E::Points<Vector<R, D>>,
    ) {
        let (jump, step) = (cells.linear_values(self.jump), cells.linear(self.step));
        for point in cells.points() {
            forces[point.index] += step.at(&point).gradient * jump[point.index];
        }
        let Some(tension) = self.varying else { return };
        let tension = cells.scalar(tension);
        for point in cells.points() {
            let (across, slope) = (step.at(&point).gradient, tension.at(&point).gradient);
            let area = across.dot(across).sqrt().max(R::constant(1e-150));
            forces[point.index] += slope * area - across * (across.dot(slope) / area);
        }
    }
}
