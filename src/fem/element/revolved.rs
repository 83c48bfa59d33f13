//! A plane element that is revolved about the y axis, for the kernels that have a velocity.
//!
//! Those run on it in three dimensions. A velocity's gradient then has its azimuthal derivatives,
//! so that each weak form gets its hoop, centrifugal and Coriolis terms without naming them.

use std::marker::PhantomData;

use super::Element;
use crate::mesh::{Shape, Symmetry};
use crate::parallel::Real;

pub struct Revolved<E, const SWIRL: bool>(PhantomData<E>);

macro_rules! as_in_the_plane {
    ($($routine:ident($($argument:ident: $kind:ty),*);)*) => {$(
        #[inline(always)]
        fn $routine<R: Real>($($argument: $kind),*) {
            E::$routine($($argument),*);
        }
    )*};
}

impl<E: Element, const SWIRL: bool> Element for Revolved<E, SWIRL> {
    const SHAPE: Shape = E::SHAPE;
    const POINTS: usize = E::POINTS;
    const SYMMETRY: Symmetry = if SWIRL { Symmetry::Swirling } else { Symmetry::Axisymmetric };

    type Points<T: Copy> = E::Points<T>;

    as_in_the_plane! {
        quadratic_values(values: &mut E::Points<R>);
        linear_values(values: &mut E::Points<R>);
        quadratic_with_derivatives(values: &mut E::Points<R>, derivatives: &mut [E::Points<R>]);
        linear_with_derivatives(values: &mut E::Points<R>, derivatives: &mut [E::Points<R>]);
        differentiate(values: &E::Points<R>, derivatives: &mut [E::Points<R>]);
        integrate_quadratic(factors: &mut E::Points<R>);
        integrate_linear(factors: &mut E::Points<R>);
        integrate_quadratic_with_derivatives(factors: &mut E::Points<R>, others: &[E::Points<R>]);
        integrate_linear_with_derivatives(factors: &mut E::Points<R>, others: &[E::Points<R>]);
    }
}
