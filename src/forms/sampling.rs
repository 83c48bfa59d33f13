//! Users' formulas at the quadrature points: kept there as coefficients, or integrated.

use crate::fem::{
    Basis, BatchSink, Cells, Element, Grid, Kernel, Location, PointField, PointSink, Slots,
};
use crate::formula::{Formula, Frame, Program, Variable};
use crate::linalg::Point;
use crate::parallel::{LANES, Pack, Real};
use crate::physics::shear_rate;

/// The state on which formulas are evaluated.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub time: f64,
    pub composition: &'a [f64],
    pub density: &'a [f64],
    pub velocity: &'a [f64],
    pub pressure: &'a [f64],
}

impl Fields<'_> {
    /// One variable at one place.
    pub fn at(&self, grid: &Grid, location: Location, variable: Variable) -> f64 {
        self.with_basis(grid, location.cell, &location.basis(grid), variable)
    }

    /// The same where a cell's shape functions are these.
    pub fn with_basis(&self, grid: &Grid, cell: usize, basis: &Basis, variable: Variable) -> f64 {
        let site = || grid.site(cell, basis);
        match variable {
            Variable::Position(axis) => site().position[axis],
            Variable::Time => self.time,
            Variable::Density => grid.scalar_at(cell, basis, self.density),
            Variable::Pressure => grid.scalar_at(cell, basis, self.pressure),
            Variable::Velocity(axis) => site().velocity(self.velocity).value[axis],
            Variable::ShearRate => shear_rate(site().velocity(self.velocity).gradient),
            Variable::Composition => grid.scalar_at(cell, basis, self.composition),
            Variable::Viscosity | Variable::Fraction(_) => unreachable!("replaced by its formula"),
        }
    }

    /// Runs `program` on a batch, evaluating only the fields that it uses.
    #[inline(always)]
    fn run<'p, E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        program: &'p Program,
        cells: &Cells<E, R, D>,
    ) -> Frame<'p> {
        let mut frame = program.frame(E::POINTS * LANES);

        if program.uses(|variable| matches!(variable, Variable::Position(_))) {
            let positions = cells.positions();
            for axis in 0..D {
                put::<E, R>(&mut frame, Variable::Position(axis), &positions.0[axis]);
            }
        }
        let scalars = [
            (Variable::Composition, self.composition),
            (Variable::Density, self.density),
            (Variable::Pressure, self.pressure),
        ];
        for (variable, field) in scalars {
            if program.uses(|used| used == variable) {
                put::<E, R>(&mut frame, variable, &cells.scalar_values(field));
            }
        }
        if program.uses(|variable| matches!(variable, Variable::Velocity(_) | Variable::ShearRate))
        {
            let (velocity, mut values) =
                (cells.velocity(self.velocity), E::Points::filled(R::zero()));
            for point in cells.points() {
                values[point.index] = shear_rate(velocity.at(&point).gradient);
            }
            put::<E, R>(&mut frame, Variable::ShearRate, &values);
            for axis in 0..D {
                put::<E, R>(&mut frame, Variable::Velocity(axis), velocity.component_values(axis));
            }
        }
        frame.run(self.time);
        frame
    }
}

#[inline(always)]
fn put<E: Element, R: Real<Scalar = f64>>(
    frame: &mut Frame,
    variable: Variable,
    values: &E::Points<R>,
) {
    if let Some(slot) = frame.input(variable) {
        let packs = &mut slot.as_chunks_mut::<LANES>().0[..E::POINTS];
        for q in 0..E::POINTS {
            packs[q] = values[q].pack().0;
        }
    }
}

/// A value that a coefficient must not have.
#[derive(Clone, Copy, Debug)]
pub struct Invalid {
    pub value: f64,
    pub near: Point,
}

/// Formulas with their latest values at the quadrature points.
pub struct Sampled {
    pub program: Program,
    pub values: PointField<f64>,
    /// Values must be finite and lie above this.
    floor: f64,
    /// For each batch, an invalid value and its cell.
    faults: Vec<Option<(f64, usize)>>,
    up_to_date: bool,
}

impl Sampled {
    pub fn new(grid: &Grid, formulas: &[Formula], floor: f64) -> Self {
        Self {
            program: Program::new(formulas),
            values: PointField::new(grid, formulas.len()),
            floor,
            faults: vec![None; grid.batch_count()],
            up_to_date: false,
        }
    }

    pub fn update(&mut self, grid: &Grid, fields: Fields) -> Result<(), Invalid> {
        if self.up_to_date {
            return Ok(());
        }
        grid.run(&Sampling {
            program: &self.program,
            fields,
            floor: self.floor,
            values: PointSink::new(&mut self.values),
            faults: BatchSink::new(grid, &mut self.faults),
        });
        if let Some(&(value, cell)) = self.faults.iter().flatten().next() {
            return Err(Invalid { value, near: grid.mesh.center(cell) });
        }
        self.up_to_date = !self.program.uses(|variable| !matches!(variable, Variable::Position(_)));
        Ok(())
    }
}

struct Sampling<'a> {
    program: &'a Program,
    fields: Fields<'a>,
    floor: f64,
    values: PointSink<'a, f64>,
    faults: BatchSink<'a, Option<(f64, usize)>>,
}

impl Kernel for Sampling<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let frame = self.fields.run(self.program, cells);
        let valid = |value: f64| (value > self.floor) & (value < f64::INFINITY);
        let mut fault = None;
        for entry in 0..self.program.outputs() {
            let values = frame.output(entry);
            for point in cells.points() {
                self.values.set(&point, entry, R::load(&Pack(values.as_chunks().0[point.index])));
            }
            // Without an early exit, the usual case runs in SIMD.
            if !values.iter().fold(true, |all, &value| all & valid(value)) {
                let invalid = values.iter().zip(0..).find(|(value, _)| !valid(**value));
                fault = invalid.map(|(&value, index)| (value, cells.cell(index % LANES)));
            }
        }
        self.faults.set(cells, 0, fault);
    }
}

/// The integrals of several formulas over the domain.
pub struct Integrals {
    program: Program,
    by_batch: Vec<f64>,
}

impl Integrals {
    pub fn new(grid: &Grid, integrands: &[Formula]) -> Self {
        let by_batch = vec![0.0; integrands.len() * grid.batch_count()];
        Self { program: Program::new(integrands), by_batch }
    }

    pub fn evaluate(&mut self, grid: &Grid, fields: Fields) -> impl Iterator<Item = f64> {
        let sums = BatchSink::new(grid, &mut self.by_batch);
        grid.run(&Integration { program: &self.program, fields, sums });
        grid.sums_of_batches(&self.by_batch).into_iter()
    }
}

struct Integration<'a> {
    program: &'a Program,
    fields: Fields<'a>,
    sums: BatchSink<'a, f64>,
}

impl Kernel for Integration<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let frame = self.fields.run(self.program, cells);
        for entry in 0..self.program.outputs() {
            let (values, mut sum) = (frame.output(entry).as_chunks().0, R::zero());
            for point in cells.points() {
                sum = R::load(&Pack(values[point.index])).times_plus(point.weight, sum);
            }
            self.sums.set(cells, entry, cells.total(sum));
        }
    }
}
