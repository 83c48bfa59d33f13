//! The initial data, interpolated at the nodes.

use super::data::{Data, Range};
use super::{Interface, composition};
use crate::case::{Case, Read, TransportMethod};
use crate::fem::{Bernstein, Grid};

pub struct Initial {
    pub composition: Vec<f64>,
    pub(super) bounds: (f64, f64),
    pub density: Vec<f64>,
    pub velocity: Vec<f64>,
    pub pressure: Option<Vec<f64>>,
}

impl Initial {
    pub(super) fn new(
        grid: &Grid,
        case: &Case,
        bernstein: Option<&Bernstein>,
        interface: Option<&Interface>,
    ) -> Read<Self> {
        let (flow, space) = (&case.flow, composition::space(grid, case));
        let bernstein = bernstein.filter(|_| case.numerics.transport == TransportMethod::Bounded);
        let (composition, bounds) = composition::initial(grid, space, flow, bernstein, interface)?;
        let mut density = vec![0.0; composition.len()];
        flow.fluids.mixture.density(&composition, &mut density);
        let pressure =
            |formula| Data::scalar(formula, Range::Finite).interpolate(grid, &grid.linear);
        Ok(Self {
            composition,
            bounds,
            density,
            velocity: Data::vector(&flow.initial_velocity).interpolate(grid, &grid.quadratic)?,
            pressure: flow.initial_pressure.as_ref().map(pressure).transpose()?,
        })
    }
}
