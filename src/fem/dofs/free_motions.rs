//! Finds the rigid motions that a domain's slip walls and periodic boundaries allow.

use faer::{Mat, Side};

use super::{Constraints, FieldKind};
use crate::fem::Grid;
use crate::linalg::Point;
use crate::mesh::Symmetry;
use crate::parallel::{any_rank, max_over_ranks, sums_over_ranks};

/// The share of a motion's speed with which it may always cross a wall, to allow for rounding.
/// `MAX_MISFIT` is the most that a rough wall may raise this to.
const ROUNDING: f64 = 1e-9;
const MAX_MISFIT: f64 = 0.05;

pub struct FreeMotions {
    /// The free rigid motions, each with a speed of about one.
    motions: Vec<Motion>,
    center: Point,
    /// Half the diagonal of the box around the mesh.
    pub radius: f64,
    /// The greatest speed with which any free motion crosses a wall at a node.
    pub misfit: f64,
}

/// A rigid motion: the translation, then the angular velocity about the centre times the radius.
type Motion = [f64; 6];

impl FreeMotions {
    /// Finds the free rigid motions, or `None` if there are none. A motion is free if it follows
    /// the walls as closely as their normals are known, which is to within `roughness`. It can turn
    /// only about the `axes`: the periods, and the normals of open faces.
    pub fn find(
        grid: &Grid,
        constraints: &Constraints,
        roughness: f64,
        axes: &[Point],
    ) -> Option<Self> {
        if any_rank(constraints.has_fixed_nodes()) {
            return None;
        }
        let [lower, upper] = grid.mesh.total_extent();
        let (mut center, radius) = ((lower + upper) * 0.5, (upper - lower).norm() / 2.0);
        if grid.symmetry.is_axisymmetric() {
            center[0] = 0.0;
        }
        let joined = |a: Point, b: Point| [a[0], a[1], a[2], b[0], b[1], b[2]];
        let on_wall = |&(node, normal): &(usize, Point)| {
            let arm = (grid.position(&grid.quadratic, node) - center) * radius.recip();
            grid.quadratic.owns(node).then(|| joined(normal, arm.cross(normal)))
        };
        // Each of these is perpendicular to every free motion.
        let mut conditions = Vec::from_iter(constraints.sliding().iter().filter_map(on_wall));
        for axis in axes {
            let units = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
            let turning = |unit: [f64; 3]| axis.unit().cross(Point::padded(&unit));
            conditions.extend(units.map(|unit| joined(Point::zero(), turning(unit))));
        }
        let misfit = |motion: &Motion| {
            let crossing = |row: &Motion| (0..6).map(|k| row[k] * motion[k]).sum::<f64>().abs();
            max_over_ranks(conditions.iter().map(crossing).fold(0.0, f64::max))
        };
        let mut motions = principal_motions(grid, &conditions)?;
        motions.retain(|motion| misfit(motion) <= (2.0 * roughness).clamp(ROUNDING, MAX_MISFIT));
        motions.truncate(3);
        let misfit = motions.iter().map(misfit).reduce(f64::max)?;
        Some(Self { motions, center, radius, misfit })
    }

    /// Each free motion as a nodal velocity field.
    pub fn at_nodes(&self, grid: &Grid) -> Vec<Vec<f64>> {
        let field = |motion: &Motion| {
            let [translation, rotation] = [&motion[..3], &motion[3..]].map(Point::padded);
            let at_node = |node| {
                let arm = grid.position(&grid.quadratic, node) - self.center;
                let velocity = translation + rotation.cross(arm) * self.radius.recip();
                velocity.0.into_iter().take(grid.velocity_components())
            };
            let mut field = Vec::from_iter((0..grid.quadratic.len()).flat_map(at_node));
            grid.layout(FieldKind::Velocity).update_ghosts(&mut field);
            field
        };
        self.motions.iter().map(field).collect()
    }
}

/// An orthonormal basis of the rigid motions, from the one that breaks the `conditions` least.
fn principal_motions(grid: &Grid, conditions: &[Motion]) -> Option<Vec<Motion>> {
    let mut products = [0.0; 36];
    for row in conditions {
        (0..36).for_each(|k| products[k] += row[k / 6] * row[k % 6]);
    }
    sums_over_ranks(&mut products);
    let used: &[usize] = match grid.symmetry {
        Symmetry::None if grid.dimension() == 2 => &[0, 1, 5],
        Symmetry::None => &[0, 1, 2, 3, 4, 5],
        Symmetry::Axisymmetric => &[1],
        Symmetry::Swirling => &[1, 4],
    };
    let matrix = Mat::from_fn(used.len(), used.len(), |i, j| products[6 * used[i] + used[j]]);
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    let motion = |column: usize| {
        let mut motion = [0.0; 6];
        used.iter().zip(0..).for_each(|(&k, row)| motion[k] = eigen.U()[(row, column)]);
        motion
    };
    Some((0..used.len()).map(motion).collect())
}
