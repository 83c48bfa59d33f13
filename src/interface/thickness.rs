//! How thick an interface is on a mesh.

use crate::case::Case;
use crate::discretisation::Discretisation;
use crate::fem::{Degree, Edges};
use crate::linalg::Point;

/// The interface's thickness `ε`, in edge lengths. The fraction goes from 0.05 to 0.95 over three
/// edges. A thinner profile is carried with ripples that spoil its curvature.
const THICKNESS: f64 = 0.5;

pub struct Thickness {
    /// The edges between the composition's nodes.
    pub edges: Edges,
    /// The interface's thickness `ε`, in edge lengths.
    pub in_edges: f64,
}

impl Thickness {
    /// The thickness of a case's interface, or `None` unless it is diffuse.
    pub fn new(case: &Case, domain: &Discretisation) -> Option<Self> {
        let has_tension = case.flow.fluids.diffuse_interface()?.has_tension;
        // Surface tension lies on the pressure's elements, which must resolve the profile too.
        let is_doubled = has_tension && domain.scalars.degree == Degree::Quadratic;
        Some(Self {
            edges: Edges::new(&domain.grid, domain.scalar_space()),
            in_edges: if is_doubled { 2.0 * THICKNESS } else { THICKNESS },
        })
    }

    /// The change of a function with this gradient over the distance `ε`.
    pub fn change_across(&self, node: usize, gradient: Point) -> f64 {
        self.in_edges * self.edges.change_across(node, gradient)
    }
}
