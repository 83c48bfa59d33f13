//! From nodal values to quadrature points and back, in reference coordinates. On quadrilaterals and
//! hexahedra this goes one axis at a time (sum factorisation).

use std::ops::IndexMut;

use super::reference::GAUSS_OFFSET;
use crate::mesh::Shape;
use crate::parallel::{Real, unroll};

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

    /// Room for one entry per point, which is also enough for one per node.
    type Points<T: Copy>: Slots<T>;

    /// `values` comes with one entry per node, and leaves with one per point.
    fn quadratic_values<R: Real>(values: &mut Self::Points<R>);
    /// Likewise, reading only the nodes that are vertices.
    fn linear_values<R: Real>(values: &mut Self::Points<R>);
    /// The derivatives of the function, of either order, that has these values.
    fn differentiate<R: Real>(values: &Self::Points<R>, derivatives: &mut [Self::Points<R>]);

    /// `factors` comes with one entry per point, and leaves with one per node.
    fn integrate_quadratic<R: Real>(factors: &mut Self::Points<R>);
    /// Likewise, leaving an entry at each node that is a vertex.
    fn integrate_linear<R: Real>(factors: &mut Self::Points<R>);
    /// Turns the factors of the derivatives into factors of the value, and adds them to `out`.
    fn integrate_derivatives<R: Real>(factors: &[Self::Points<R>], out: &mut Self::Points<R>);
}

/// Three Gauss points and three nodes along each axis: `N = 3ᵈ` of both.
pub struct TensorCell<const N: usize>;

pub type Quadrilateral = TensorCell<9>;
pub type Hexahedron = TensorCell<27>;

/// Runs `$body` on each line of three entries along each axis in turn, given the axis and the
/// entries' indices. These are constants, so that the entries can stay in registers.
macro_rules! for_lines {
    (|$axis:ident, $a:ident, $b:ident, $c:ident| $body:block) => {
        R::with_simd(
            #[inline(always)]
            || {
                for_lines!(0, 1, |$axis, $a, $b, $c| $body);
                for_lines!(1, 3, |$axis, $a, $b, $c| $body);
                if const { N == 27 } {
                    for_lines!(2, 9, |$axis, $a, $b, $c| $body);
                }
            },
        )
    };
    ($index:literal, $stride:literal, |$axis:ident, $a:ident, $b:ident, $c:ident| $body:block) => {
        unroll!(N / 3, |line| {
            let ($axis, $a) = ($index, line + line / $stride * 2 * $stride);
            let ($b, $c) = ($a + $stride, $a + 2 * $stride);
            $body
        })
    };
}

// A parabola through (a, b, c) at 0, ½, 1 has the value b at the middle Gauss point, and
// `OUTER (a + c) + INNER b ∓ GAUSS_OFFSET (c − a)` at the others.
const OUTER: f64 = 0.3;
const INNER: f64 = 0.4;

impl<const N: usize> Element for TensorCell<N> {
    const SHAPE: Shape = if N == 9 { Shape::Quadrilateral } else { Shape::Hexahedron };
    const POINTS: usize = N;

    type Points<T: Copy> = [T; N];

    #[inline(never)]
    fn quadratic_values<R: Real>(v: &mut [R; N]) {
        for_lines!(|_axis, a, b, c| {
            let even = (v[a] + v[c]).times_plus(R::constant(OUTER), v[b].scaled(INNER));
            let odd = (v[c] - v[a]).scaled(GAUSS_OFFSET);
            (v[a], v[c]) = (even - odd, even + odd);
        });
    }

    #[inline(never)]
    fn linear_values<R: Real>(v: &mut [R; N]) {
        // Lines that hold no vertex yet are overwritten by a later axis.
        for_lines!(|_axis, a, b, c| {
            let (even, odd) = ((v[a] + v[c]).scaled(0.5), (v[c] - v[a]).scaled(GAUSS_OFFSET));
            (v[a], v[b], v[c]) = (even - odd, even, even + odd);
        });
    }

    #[inline(never)]
    fn differentiate<R: Real>(v: &[R; N], derivatives: &mut [[R; N]]) {
        for_lines!(|axis, a, b, c| {
            let out = &mut derivatives[axis];
            let slope = (v[c] - v[a]).scaled(0.5 / GAUSS_OFFSET);
            let bend = v[b].times_plus(R::constant(-2.0), v[a] + v[c]);
            out[a] = bend.times_plus(R::constant(-1.0 / GAUSS_OFFSET), slope);
            out[b] = slope;
            out[c] = bend.times_plus(R::constant(1.0 / GAUSS_OFFSET), slope);
        });
    }

    #[inline(never)]
    fn integrate_quadratic<R: Real>(f: &mut [R; N]) {
        for_lines!(|_axis, a, b, c| {
            let (sum, odd) = (f[a] + f[c], (f[c] - f[a]).scaled(GAUSS_OFFSET));
            f[a] = sum.times_plus(R::constant(OUTER), -odd);
            f[b] = sum.times_plus(R::constant(INNER), f[b]);
            f[c] = sum.times_plus(R::constant(OUTER), odd);
        });
    }

    #[inline(never)]
    fn integrate_linear<R: Real>(f: &mut [R; N]) {
        for_lines!(|_axis, a, b, c| {
            let (even, odd) =
                ((f[a] + f[b] + f[c]).scaled(0.5), (f[c] - f[a]).scaled(GAUSS_OFFSET));
            (f[a], f[c]) = (even - odd, even + odd);
        });
    }

    #[inline(never)]
    fn integrate_derivatives<R: Real>(factors: &[[R; N]], out: &mut [R; N]) {
        for_lines!(|axis, a, b, c| {
            let f = &factors[axis];
            let slope = (f[a] + f[b] + f[c]).scaled(0.5 / GAUSS_OFFSET);
            let bend = (f[c] - f[a]).scaled(1.0 / GAUSS_OFFSET);
            out[a] += bend - slope;
            out[b] = bend.times_plus(R::constant(-2.0), out[b]);
            out[c] += bend + slope;
        });
    }
}
