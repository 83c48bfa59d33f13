//! Viscosity, forces and sources at the quadrature points.

use super::data::Range;
use crate::case::{Case, Exact, Key, Keyed, Read};
use crate::error::{place, rounded};
use crate::fem::{Grid, PointField, SurfacePoint};
use crate::forms::{Fields, Forcing, Sampled};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;

pub struct Material {
    viscosity: Coefficient,
    /// At each point of the open boundary.
    pub open_viscosity: Vec<f64>,
    gravity: Force,
    gravity_program: Program,
    body_force: Force,
    density_source: Option<Coefficient>,
}

struct Coefficient {
    key: Key,
    range: Range,
    sampled: Sampled,
}

enum Force {
    Uniform(Point),
    Varying(Coefficient),
}

impl Material {
    pub(super) fn new(grid: &Grid, case: &Case) -> Read<Self> {
        let flow = &case.flow;
        let (mut body_force, mut density_source) = (flow.body_force.clone(), None);
        if let Some(exact) = flow.exact.as_ref().filter(|exact| exact.manufacture) {
            check_solenoidal(grid, exact, case.time.end)?;
            let solution = exact.solution();
            let whole = solution.force(&flow.viscosity.value).into_iter().zip(&flow.gravity.value);
            let value = whole.map(|(force, gravity)| force - &solution.density * gravity).collect();
            let key = Key::of("exact.manufacture");
            let source = Some(solution.density_source()).filter(|source| !source.is_zero());
            density_source =
                source.map(|source| Coefficient::new(grid, &key, &[source], Range::Finite));
            body_force = Keyed { key, value };
        }
        let Keyed { key, value: viscosity } = &flow.viscosity;
        Ok(Self {
            viscosity: Coefficient::new(
                grid,
                key,
                std::slice::from_ref(viscosity),
                Range::Positive,
            ),
            open_viscosity: Vec::new(),
            gravity: Force::new(grid, &flow.gravity),
            gravity_program: Program::new(&flow.gravity.value),
            body_force: Force::new(grid, &body_force),
            density_source,
        })
    }

    pub(super) fn update(
        &mut self,
        grid: &Grid,
        open: &[SurfacePoint],
        fields: Fields,
    ) -> Read<()> {
        self.viscosity.update(grid, fields)?;
        self.update_open_viscosity(grid, open, fields)?;
        for force in [&mut self.gravity, &mut self.body_force] {
            if let Force::Varying(coefficient) = force {
                coefficient.update(grid, fields)?;
            }
        }
        Ok(())
    }

    fn update_open_viscosity(
        &mut self,
        grid: &Grid,
        open: &[SurfacePoint],
        fields: Fields,
    ) -> Read<()> {
        let values = &mut self.open_viscosity;
        values.resize(open.len(), 0.0);
        let input = |k: usize, variable| fields.at(grid, open[k].location, variable);
        let program = &self.viscosity.sampled.program;
        program.evaluate(open.len(), fields.time, input, |k, _, value| values[k] = value);
        // A viscosity may vanish on the boundary itself.
        match values.iter().zip(open).find(|(value, _)| !Range::Finite.admits(**value)) {
            Some((&value, point)) => Err(Range::Positive.error(
                &self.viscosity.key,
                value,
                grid,
                point.position,
                fields.time,
            )),
            None => Ok(()),
        }
    }

    pub fn update_density_source(&mut self, grid: &Grid, fields: Fields) -> Read<()> {
        self.density_source.as_mut().map_or(Ok(()), |source| source.update(grid, fields))
    }

    pub fn density_source(&self) -> Option<&PointField<f64>> {
        self.density_source.as_ref().map(|source| &source.sampled.values)
    }

    pub fn viscosity(&self) -> &PointField<f64> {
        &self.viscosity.sampled.values
    }

    pub fn viscosity_program(&self) -> &Program {
        &self.viscosity.sampled.program
    }

    pub fn has_gravity(&self) -> bool {
        !matches!(self.gravity, Force::Uniform(gravity) if gravity == Point::zero())
    }

    pub fn gravity(&self) -> Forcing<'_> {
        self.gravity.forcing()
    }

    pub(super) fn gravity_program(&self) -> &Program {
        &self.gravity_program
    }

    pub fn body_force(&self) -> Forcing<'_> {
        self.body_force.forcing()
    }
}

impl Coefficient {
    fn new(grid: &Grid, key: &Key, formulas: &[Formula], range: Range) -> Self {
        Self { key: key.clone(), range, sampled: Sampled::new(grid, formulas, range.floor()) }
    }

    fn update(&mut self, grid: &Grid, fields: Fields) -> Read<()> {
        self.sampled.update(grid, fields).map_err(|invalid| {
            self.range.error(&self.key, invalid.value, grid, invalid.near, fields.time)
        })
    }
}

impl Force {
    fn new(grid: &Grid, formulas: &Keyed<Vec<Formula>>) -> Self {
        match formulas.value.iter().map(Formula::as_constant).collect::<Option<Vec<_>>>() {
            Some(components) => Self::Uniform(Point::padded(&components)),
            None => {
                Self::Varying(Coefficient::new(grid, &formulas.key, &formulas.value, Range::Finite))
            }
        }
    }

    fn forcing(&self) -> Forcing<'_> {
        match self {
            Self::Uniform(value) => Forcing::Uniform(*value),
            Self::Varying(coefficient) => Forcing::Varying(&coefficient.sampled.values),
        }
    }
}

/// No source term can make a velocity with divergence a solution.
fn check_solenoidal(grid: &Grid, exact: &Exact, end: f64) -> Read<()> {
    let d = grid.dimension();
    let slope = |k: usize| exact.velocity.value[k / d].derivative(Variable::Position(k % d));
    let divergence: Formula = (0..d).map(|i| slope(i * d + i)).sum();
    let size = (0..d * d).map(|k| slope(k) * slope(k)).sum::<Formula>().sqrt();
    let program = Program::new([&divergence, &size]);
    for time in [0.0, 0.37 * end, end] {
        let mut largest = [(0.0, 0); 2];
        program.evaluate_at(
            grid.mesh.cells(),
            |cell| grid.mesh.center(cell).0,
            time,
            |cell, k, value| {
                if value.abs() > largest[k].0 {
                    largest[k] = (value.abs(), cell);
                }
            },
        );
        let [(divergence, cell), (size, _)] = largest;
        if divergence > 1e-8 * size {
            let (divergence, at) = (rounded(divergence), place(&grid.mesh.center(cell).0[..d]));
            return Err(exact.velocity.key.error(
                format!("its divergence has size {divergence} at {at} at t = {}", rounded(time)),
                "an incompressible flow needs a velocity without divergence",
            ));
        }
    }
    Ok(())
}
