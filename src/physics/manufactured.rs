//! The source terms that make given fields solve the equations.

use crate::formula::{Formula, Variable};

/// Formulas in place and time.
#[derive(Clone, Debug)]
pub struct Solution {
    pub density: Formula,
    pub velocity: Vec<Formula>,
    pub pressure: Formula,
}

fn partial(formula: &Formula, axis: usize) -> Formula {
    formula.derivative(Variable::Position(axis))
}

impl Solution {
    fn axes(&self) -> std::ops::Range<usize> {
        0..self.velocity.len()
    }

    /// `∂ⱼuᵢ`
    pub fn velocity_gradient(&self, i: usize, j: usize) -> Formula {
        partial(&self.velocity[i], j)
    }

    fn twice_strain(&self, i: usize, j: usize) -> Formula {
        self.velocity_gradient(i, j) + self.velocity_gradient(j, i)
    }

    /// `∂ₜ + u·∇`
    fn material_derivative(&self, formula: &Formula) -> Formula {
        let convection: Formula =
            self.axes().map(|j| &self.velocity[j] * partial(formula, j)).sum();
        formula.derivative(Variable::Time) + convection
    }

    /// The right-hand side of the density equation.
    pub fn density_source(&self) -> Formula {
        self.material_derivative(&self.density)
    }

    /// The whole force per volume on the right of the momentum equation.
    pub fn force(&self, viscosity: &Formula) -> Vec<Formula> {
        let pairs = self.axes().flat_map(|i| self.axes().map(move |j| self.twice_strain(i, j)));
        let shear_rate = (pairs.map(|entry| &entry * &entry).sum::<Formula>() / 2.0).sqrt();
        let viscosity = viscosity
            .substitute(Variable::Density, &self.density)
            .substitute(Variable::Pressure, &self.pressure)
            .substitute(Variable::ShearRate, &shear_rate);
        let component = |i: usize| {
            let inertia = &self.density * self.material_derivative(&self.velocity[i]);
            // The schemes' √ρ form of inertia exceeds ρ Du/Dt by this where density has a source.
            let accretion = self.density_source() * &self.velocity[i] / 2.0;
            let stress = |j| partial(&(&viscosity * self.twice_strain(i, j)), j);
            inertia + accretion - self.axes().map(stress).sum::<Formula>()
                + partial(&self.pressure, i)
        };
        self.axes().map(component).collect()
    }
}
