//! Formulas whose values are kept at the quadrature points, as coefficients of the weak forms.

use super::Fields;
use crate::fem::{BatchWriter, Cells, Element, Grid, Kernel, PointField, PointWriter};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::parallel::{LANES, Pack, Real};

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
    /// The lower limit: valid values are finite and lie above it.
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
        let output = (PointWriter::new(&mut self.values), BatchWriter::new(grid, &mut self.faults));
        grid.run(&Sampling { program: &self.program, fields, floor: self.floor }, output);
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
}

impl Kernel for Sampling<'_> {
    type Scalar = f64;
    type Output<'a> = (PointWriter<'a, f64>, BatchWriter<'a, Option<(f64, usize)>>);
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (stored, faults): &Self::Output<'_>,
    ) {
        let frame = self.fields.run(self.program, cells);
        let valid = |value: f64| (value > self.floor) & (value < f64::INFINITY);
        let mut fault = None;
        for entry in 0..self.program.outputs() {
            let values = frame.output(entry);
            for point in cells.points() {
                stored.set(&point, entry, R::load(&Pack(values.as_chunks().0[point.index])));
            }
            // Without an early exit, the usual case runs in SIMD.
            if !values.iter().fold(true, |all, &value| all & valid(value)) {
                let invalid = values.iter().zip(0..).find(|(value, _)| !valid(**value));
                fault = invalid.map(|(&value, index)| (value, cells.cell(index % LANES)));
            }
        }
        faults.set(cells, 0, fault);
    }
}
