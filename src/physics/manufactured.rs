//! The method of manufactured solutions: the source terms that make given fields solve the
//! equations, by symbolic differentiation.

use crate::formula::{Formula, Variable};
use crate::mesh::Symmetry;

/// An exact solution, as formulas of position and time.
#[derive(Clone, Debug)]
pub struct Solution {
    pub density: Formula,
    pub velocity: Vec<Formula>,
    pub pressure: Formula,
    pub symmetry: Symmetry,
}

fn partial(formula: &Formula, axis: usize) -> Formula {
    formula.derivative(Variable::Position(axis))
}

/// A tensor by rows.
type Rows = Vec<Vec<Formula>>;

fn over_radius(formula: Formula) -> Formula {
    formula / Variable::Position(0)
}

impl Solution {
    /// The axes of its tensors. An axisymmetric one has three, even without swirl.
    fn axes(&self) -> std::ops::Range<usize> {
        0..if self.symmetry.is_axisymmetric() { 3 } else { self.velocity.len() }
    }

    fn tensor(&self, entry: impl Fn(usize, usize) -> Formula) -> Rows {
        self.axes().map(|i| self.axes().map(|j| entry(i, j)).collect()).collect()
    }

    fn component(&self, i: usize) -> Formula {
        self.velocity.get(i).cloned().unwrap_or(0.0.into())
    }

    /// `∂ⱼuᵢ`
    pub fn velocity_gradient(&self) -> Rows {
        self.tensor(|i, j| match (i, j) {
            (0, 2) if self.symmetry.has_swirl() => -over_radius(self.component(2)),
            (2, 2) if self.symmetry.is_axisymmetric() => over_radius(self.component(0)),
            _ => partial(&self.component(i), j),
        })
    }

    /// Component `i` of a tensor's divergence.
    fn divergence(&self, tensor: &Rows, i: usize) -> Formula {
        let along_mesh: Formula = self.axes().map(|j| partial(&tensor[i][j], j)).sum();
        if !self.symmetry.is_axisymmetric() {
            return along_mesh;
        }
        along_mesh
            + over_radius(match i {
                0 => &tensor[0][0] - &tensor[2][2],
                1 => tensor[1][0].clone(),
                _ => &tensor[2][0] + &tensor[0][2],
            })
    }

    /// `∂ₜ + u·∇` of a function with this `gradient`.
    fn material_derivative(&self, function: &Formula, gradient: &[Formula]) -> Formula {
        let convection: Formula = self.axes().map(|j| self.component(j) * &gradient[j]).sum();
        function.derivative(Variable::Time) + convection
    }

    /// The right-hand side of the density equation.
    pub fn density_source(&self, diffusivity: f64) -> Formula {
        self.scalar_source(&self.density, &1.0.into(), &diffusivity.into())
    }

    /// `capacity (∂ₜs + u·∇s) − ∇·(conductivity ∇s)`
    pub fn scalar_source(
        &self,
        scalar: &Formula,
        capacity: &Formula,
        conductivity: &Formula,
    ) -> Formula {
        let gradient = Vec::from_iter(self.axes().map(|j| partial(scalar, j)));
        let mut conducted: Formula =
            self.axes().map(|j| partial(&(conductivity * &gradient[j]), j)).sum();
        if self.symmetry.is_axisymmetric() {
            conducted = conducted + over_radius(conductivity * &gradient[0]);
        }
        capacity * self.material_derivative(scalar, &gradient) - conducted
    }

    fn twice_strain(&self) -> Rows {
        let gradient = self.velocity_gradient();
        self.tensor(|i, j| &gradient[i][j] + &gradient[j][i])
    }

    /// Puts this solution's density, pressure and shear rate into a formula.
    pub fn insert_into(&self, formula: &Formula) -> Formula {
        let squares = self.twice_strain().into_iter().flatten().map(|entry| &entry * &entry);
        formula
            .substitute(Variable::Density, &self.density)
            .substitute(Variable::Pressure, &self.pressure)
            .substitute(Variable::ShearRate, &(squares.sum::<Formula>() / 2.0).sqrt())
    }

    /// The force per unit volume, gravity included, with which this solution satisfies the momentum
    /// equation. Its inertia is in the consistent form, `ρ (∂ₜu + (u·∇)u)`.
    pub fn force(&self, viscosity: &Formula, diffusivity: f64) -> Vec<Formula> {
        let (gradient, twice_strain) = (self.velocity_gradient(), self.twice_strain());
        let viscosity = self.insert_into(viscosity);
        let stress = self.tensor(|i, j| &viscosity * &twice_strain[i][j]);
        let component = |i: usize| {
            let inertia = &self.density * self.material_derivative(&self.velocity[i], &gradient[i]);
            // The mass that diffuses carries its momentum along.
            let slip = |j| partial(&self.density, j) * &gradient[i][j] * diffusivity;
            inertia - self.axes().map(slip).sum::<Formula>() - self.divergence(&stress, i)
                + partial(&self.pressure, i)
        };
        (0..self.velocity.len()).map(component).collect()
    }
}
