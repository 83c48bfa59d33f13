//! The reference elements, which evaluate nodal values at the quadrature points and integrate back
//! to the nodes, in reference coordinates.

mod quadrature;
mod revolved;
mod simplex;
mod tensor_product;

use std::ops::IndexMut;

pub use quadrature::{GAUSS_3, Tabulation, axis_pair, fine_rule, side_rule};
pub use revolved::Revolved;
pub use simplex::{Tetrahedron, Triangle};
pub use tensor_product::{Hexahedron, Quadrilateral, from_modes, to_modes};

use crate::mesh::{Shape, Symmetry};
use crate::parallel::Real;

/// An array whose length depends on the element.
pub trait Slots<T>: Copy + IndexMut<usize, Output = T> {
    fn filled(value: T) -> Self;
}

impl<T: Copy, const N: usize> Slots<T> for [T; N] {
    #[inline(always)]
    fn filled(value: T) -> Self {
        [value; N]
    }
}

/// A reference cell with its linear and quadratic shape functions and its quadrature rule.
///
/// The `integrate` functions are the transposes of the others: they sum, over the points, the given
/// factors times each shape function and its derivatives.
pub trait Element: 'static {
    const SHAPE: Shape;
    const POINTS: usize;
    const NODES: usize = Self::SHAPE.node_count();
    const VERTICES: usize = Self::SHAPE.vertices().len();
    const SYMMETRY: Symmetry = Symmetry::None;
    /// The axes of the cell, and the components of a velocity. Both equal a kernel's dimension,
    /// unless the element is [`Revolved`].
    const AXES: usize = Self::SHAPE.dimension();
    const COMPONENTS: usize = Self::SYMMETRY.components(Self::AXES);

    /// An array with one entry per quadrature point, which is also enough for one per node.
    type Points<T: Copy>: Slots<T>;

    /// Evaluates a quadratic field in place: `values` comes with one entry per node, and leaves
    /// with one per quadrature point.
    fn quadratic_values<R: Real>(values: &mut Self::Points<R>);
    /// Evaluates a linear field at the quadrature points in place, reading only the nodes that are
    /// vertices.
    fn linear_values<R: Real>(values: &mut Self::Points<R>);
    /// Evaluates a quadratic field in place, with its reference derivatives at the points.
    fn quadratic_with_derivatives<R: Real>(
        values: &mut Self::Points<R>,
        derivatives: &mut [Self::Points<R>],
    );
    fn linear_with_derivatives<R: Real>(
        values: &mut Self::Points<R>,
        derivatives: &mut [Self::Points<R>],
    );
    /// The derivatives of a polynomial that is fitted to values at the points.
    fn differentiate<R: Real>(values: &Self::Points<R>, derivatives: &mut [Self::Points<R>]);

    /// Integrates against the quadratic shape functions in place: `factors` comes with one entry
    /// per quadrature point, and leaves with one per node.
    fn integrate_quadratic<R: Real>(factors: &mut Self::Points<R>);
    /// Integrates against the linear shape functions in place, leaving an entry at each node that
    /// is a vertex.
    fn integrate_linear<R: Real>(factors: &mut Self::Points<R>);
    /// Integrates against the quadratic shape functions and their reference derivatives, in place.
    fn integrate_quadratic_with_derivatives<R: Real>(
        factors: &mut Self::Points<R>,
        of_derivatives: &[Self::Points<R>],
    );
    fn integrate_linear_with_derivatives<R: Real>(
        factors: &mut Self::Points<R>,
        of_derivatives: &[Self::Points<R>],
    );
}

/// Runs `work`, an `#[inline(always)]` closure that many kernels have in common. Compiled once, it
/// keeps builds short. On quadrilaterals in single precision the call would cost a tenth of the
/// time, so those kernels have a copy each.
#[inline(always)]
pub(in crate::fem) fn routine<E: Element, R: Real>(work: impl FnOnce()) {
    #[inline(never)]
    fn shared<R: Real>(work: impl FnOnce()) {
        R::with_simd(work);
    }
    if const { matches!(E::SHAPE, Shape::Quadrilateral) && size_of::<R::Scalar>() == 4 } {
        work()
    } else {
        shared::<R>(work)
    }
}
