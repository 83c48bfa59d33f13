//! From nodal values to quadrature points and back, in reference coordinates. On quadrilaterals and
//! hexahedra this goes one axis at a time (sum factorisation).

use std::ops::IndexMut;

use super::reference::GAUSS_OFFSET;
use crate::mesh::Shape;
use crate::parallel::Number;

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

    type Points<T: Copy>: Slots<T>;
    type Nodes<T: Copy>: Slots<T>;
    type Vertices<T: Copy>: Slots<T>;

    fn quadratic_values<R: Number>(nodal: &Self::Nodes<R>, values: &mut Self::Points<R>);
    fn linear_values<R: Number>(nodal: &Self::Vertices<R>, values: &mut Self::Points<R>);
    /// The derivative along `axis` of the function of either order that has these values.
    fn differentiate<R: Number>(axis: usize, values: &Self::Points<R>, out: &mut Self::Points<R>);

    fn integrate_quadratic<R: Number>(factors: &mut Self::Points<R>) -> Self::Nodes<R>;
    fn integrate_linear<R: Number>(factors: &mut Self::Points<R>) -> Self::Vertices<R>;
    /// Turns the factors of a derivative into factors of the value, and adds them to `out`.
    fn integrate_derivative<R: Number>(
        axis: usize,
        factors: &Self::Points<R>,
        out: &mut Self::Points<R>,
    );
}

/// Three Gauss points and three nodes along each axis: `N = 3ᵈ` of both, and `V = 2ᵈ` vertices.
pub struct TensorCell<const N: usize, const V: usize>;

pub type Quadrilateral = TensorCell<9, 4>;
pub type Hexahedron = TensorCell<27, 8>;

/// Runs `$body` on each line of three entries along an axis, given their indices.
macro_rules! for_lines {
    ($axis:expr, |$a:ident, $b:ident, $c:ident| $body:block) => {{
        let stride = [1, 3, 9][$axis];
        for line in 0..N / 3 {
            let $a = line / stride * 3 * stride + line % stride;
            let ($b, $c) = ($a + stride, $a + 2 * stride);
            $body
        }
    }};
}

/// As `for_lines` for each axis in turn, spelled out so that every stride is a constant.
macro_rules! for_all_lines {
    ($($body:tt)*) => {{
        for_lines!(0, $($body)*);
        for_lines!(1, $($body)*);
        if N == 27 {
            for_lines!(2, $($body)*);
        }
    }};
}

// A parabola through (a, b, c) at 0, ½, 1 has the value b at the middle Gauss point, and
// `OUTER (a + c) + INNER b ∓ GAUSS_OFFSET (c − a)` at the others.
const OUTER: f64 = 0.3;
const INNER: f64 = 0.4;

impl<const N: usize, const V: usize> Element for TensorCell<N, V> {
    const SHAPE: Shape = if N == 9 { Shape::Quadrilateral } else { Shape::Hexahedron };
    const POINTS: usize = N;

    type Points<T: Copy> = [T; N];
    type Nodes<T: Copy> = [T; N];
    type Vertices<T: Copy> = [T; V];

    #[inline(always)]
    fn quadratic_values<R: Number>(nodal: &[R; N], v: &mut [R; N]) {
        *v = *nodal;
        for_all_lines!(|a, b, c| {
            let even = (v[a] + v[c]).times_plus(R::constant(OUTER), v[b].scaled(INNER));
            let odd = (v[c] - v[a]).scaled(GAUSS_OFFSET);
            (v[a], v[c]) = (even - odd, even + odd);
        });
    }

    #[inline(always)]
    fn linear_values<R: Number>(nodal: &[R; V], v: &mut [R; N]) {
        for vertex in 0..V {
            v[Self::SHAPE.vertices()[vertex]] = nodal[vertex];
        }
        // Lines that hold no vertex yet are overwritten by a later axis.
        for_all_lines!(|a, b, c| {
            let (even, odd) = ((v[a] + v[c]).scaled(0.5), (v[c] - v[a]).scaled(GAUSS_OFFSET));
            (v[a], v[b], v[c]) = (even - odd, even, even + odd);
        });
    }

    #[inline(always)]
    fn differentiate<R: Number>(axis: usize, v: &[R; N], out: &mut [R; N]) {
        for_lines!(axis, |a, b, c| {
            let slope = (v[c] - v[a]).scaled(0.5 / GAUSS_OFFSET);
            let bend = v[b].times_plus(R::constant(-2.0), v[a] + v[c]);
            out[a] = bend.times_plus(R::constant(-1.0 / GAUSS_OFFSET), slope);
            out[b] = slope;
            out[c] = bend.times_plus(R::constant(1.0 / GAUSS_OFFSET), slope);
        });
    }

    #[inline(always)]
    fn integrate_quadratic<R: Number>(f: &mut [R; N]) -> [R; N] {
        for_all_lines!(|a, b, c| {
            let (sum, odd) = (f[a] + f[c], (f[c] - f[a]).scaled(GAUSS_OFFSET));
            f[a] = sum.times_plus(R::constant(OUTER), -odd);
            f[b] = sum.times_plus(R::constant(INNER), f[b]);
            f[c] = sum.times_plus(R::constant(OUTER), odd);
        });
        *f
    }

    #[inline(always)]
    fn integrate_linear<R: Number>(f: &mut [R; N]) -> [R; V] {
        for_all_lines!(|a, b, c| {
            let (even, odd) =
                ((f[a] + f[b] + f[c]).scaled(0.5), (f[c] - f[a]).scaled(GAUSS_OFFSET));
            (f[a], f[c]) = (even - odd, even + odd);
        });
        let mut nodal = [R::zero(); V];
        for vertex in 0..V {
            nodal[vertex] = f[Self::SHAPE.vertices()[vertex]];
        }
        nodal
    }

    #[inline(always)]
    fn integrate_derivative<R: Number>(axis: usize, f: &[R; N], out: &mut [R; N]) {
        for_lines!(axis, |a, b, c| {
            let slope = (f[a] + f[b] + f[c]).scaled(0.5 / GAUSS_OFFSET);
            let bend = (f[c] - f[a]).scaled(1.0 / GAUSS_OFFSET);
            out[a] += bend - slope;
            out[b] = bend.times_plus(R::constant(-2.0), out[b]);
            out[c] += bend + slope;
        });
    }
}
