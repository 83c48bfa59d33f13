//! One coefficient of a scalar's equation, which may jump at an interface.

use crate::case::{Fluids, InputResult, Keyed};
use crate::fem::{Grid, QuadraturePoint};
use crate::formula::{Formula, Variable};
use crate::parallel::Real;
use crate::sampling::{Coefficient, Fields, ValidRange};

pub struct Property {
    /// Its one value, or those in the lighter and in the denser fluid if it jumps at an interface.
    sides: Vec<Side>,
    /// The formula of the mixed value.
    pub formula: Formula,
}

enum Side {
    Uniform(f64),
    Varying(Box<Coefficient>),
}

impl Side {
    #[inline(always)]
    fn at<R: Real<Scalar = f64>, const D: usize>(&self, point: &QuadraturePoint<R, D>) -> R {
        match self {
            Self::Uniform(value) => R::constant(*value),
            Self::Varying(coefficient) => coefficient.values().scalar(point, 0),
        }
    }
}

impl Property {
    pub fn new(grid: &Grid, fluids: &Fluids, given: &Keyed<Formula>, range: ValidRange) -> Self {
        let in_fluid = |fraction: f64| {
            let with_fraction = given.value.substitute(Variable::Composition, &fraction.into());
            with_fraction.substitute(Variable::Density, &fluids.mixture.density_at(fraction).into())
        };
        let tells_fluids =
            given.value.uses(Variable::Composition) || given.value.uses(Variable::Density);
        let mut sides = match fluids.interface.is_some() && tells_fluids {
            true => vec![in_fluid(0.0), in_fluid(1.0)],
            false => vec![given.value.clone()],
        };
        sides.dedup();
        let formula = match &sides[..] {
            [light, dense] => light + (dense - light) * Variable::Composition,
            one => one[0].clone(),
        };
        // A constant that is not valid is left for the coefficient to refuse.
        let side =
            |formula: Formula| match formula.as_constant().filter(|&value| range.admits(value)) {
                Some(value) => Side::Uniform(value),
                None => Side::Varying(Coefficient::new(grid, &given.key, &[formula], range).into()),
            };
        Self { sides: sides.into_iter().map(side).collect(), formula }
    }

    pub fn update(&mut self, grid: &Grid, fields: Fields) -> InputResult<()> {
        self.sides.iter_mut().try_for_each(|side| match side {
            Side::Uniform(_) => Ok(()),
            Side::Varying(coefficient) => coefficient.update(grid, fields),
        })
    }

    pub fn jumps(&self) -> bool {
        self.sides.len() == 2
    }

    /// Its values in the lighter and in the denser fluid, if both are uniform.
    pub fn uniform_sides(&self) -> Option<[f64; 2]> {
        match (self.sides.first()?, self.sides.last()?) {
            (Side::Uniform(light), Side::Uniform(dense)) => Some([*light, *dense]),
            _ => None,
        }
    }

    /// Its values in the lighter and in the denser fluid.
    #[inline(always)]
    pub fn on_sides<R: Real<Scalar = f64>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
    ) -> [R; 2] {
        [self.sides[0].at(point), self.sides[self.sides.len() - 1].at(point)]
    }

    /// Its mean by volume, where the denser fluid has this `fraction`.
    #[inline(always)]
    pub fn at<R: Real<Scalar = f64>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        fraction: R,
    ) -> R {
        let [light, dense] = self.on_sides(point);
        (dense - light).times_plus(fraction, light)
    }
}
