//! Weight and surface tension in cut cells, less the part of the pressure that bears them.
//!
//! At each vertex, the two fluids' pressures differ by about `Jᵢ = σκ + [ρ]g·(xᵢ − x)`, where `x`
//! lies on the interface nearby. So `Σ Jᵢqᵢ(H − Hᵢ) = JH − K` is split off the pressure, which
//! leaves the force
//!
//! ```text
//! ρ⁻g + ∇K + H([ρ]g − ∇J) + (σκ − J) n δ + ∇ₛσ δ
//! ```
//!
//! Under a level surface and around a sphere, that is the gradient of a linear pressure. Both then
//! rest on any mesh, whatever the error of the cut cells' quadrature.

use rustc_hash::FxHashMap;

use super::{BandData, InterfaceForces};
use crate::fem::{CutCell, Grid, InterfacePoint, ScalarView, Tabulation};
use crate::flow::nodal_forces::NodalForces;
use crate::linalg::{Point, ScalarAndGradient};
use crate::mesh::{Basis, MAX_NODES, Mapped};

struct Jump<'a> {
    data: &'a BandData<'a>,
    forces: InterfaceForces<'a>,
    /// `[ρ]g`
    buoyancy: Point,
}

/// Adds the forces on the fluid to the `load`, and those that only a wall takes up to the other.
pub fn add_loads(
    data: &BandData,
    forces: InterfaceForces,
    load: &mut NodalForces,
    wall_load: &mut NodalForces,
) {
    let jump = Jump { data, forces, buoyancy: forces.gravity * data.fields.mixture.slope };
    let (grid, at_vertices) = (data.grid, jump.at_vertices());
    for cut in data.cut_cells() {
        let own = grid.mesh.vertices(cut.cell).map(|node| at_vertices[&grid.linear.unknown(node)]);
        let own = Vec::from_iter(own);
        load.extend(grid.unknowns(cut.cell).zip(jump.in_cell(cut, &own)));
        wall_load.extend(grid.unknowns(cut.cell).zip(jump.on_walls(cut, &own)));
    }
    for contact in forces.interface.walls.contacts(grid, data.level_set) {
        let (location, strength) = (
            contact.point.location,
            forces.interface.tension.at(grid, contact.point.location) * contact.point.weight,
        );
        for (unknown, shape) in grid.unknowns(location.cell).zip(location.basis(grid).quadratic) {
            load.push((unknown, contact.remaining_force() * (strength * shape.value)));
            wall_load.push((unknown, contact.pull() * (strength * shape.value)));
        }
    }
}

/// `ρg·x` less its linear interpolant at each quadratic unknown, or `None` if that is zero. Taking
/// its gradient from the weight leaves curved cells at rest too.
pub fn in_curved_cells(data: &BandData, gravity: Point) -> Option<Vec<f64>> {
    let (grid, mut potential) = (data.grid, None);
    (gravity != Point::zero()).then_some(())?;
    for cell in
        (0..grid.mesh.cells()).filter(|&cell| !grid.is_affine(cell) && grid.mesh.is_curved(cell))
    {
        let potential = potential.get_or_insert_with(|| vec![0.0; grid.quadratic.len()]);
        let nodes = grid.mesh.nodes(cell);
        for (&node, parents) in nodes.iter().zip(grid.mesh.shape(cell).parents()) {
            let height = |&parent: &usize| {
                gravity.dot(grid.mesh.position(node) - grid.mesh.position(nodes[parent]))
            };
            let unknown = grid.quadratic.unknown(node);
            let density = data.fields.mixture.density_at(data.level_set.is_inside(unknown).into());
            potential[unknown] =
                density * parents.iter().map(height).sum::<f64>() / parents.len() as f64;
        }
    }
    potential
}

impl Jump<'_> {
    /// `Jᵢ` at each linear unknown of a cut cell: a mean over the interface, weighted by `qᵢ`.
    fn at_vertices(&self) -> FxHashMap<usize, f64> {
        let (grid, mut sums) = (self.data.grid, FxHashMap::<_, [f64; 2]>::default());
        for cut in &self.data.level_set.cut {
            let (vertices, mut own) = (Vec::from_iter(grid.mesh.vertices(cut.cell)), [[0.0; 2]; 8]);
            for point in &cut.surface {
                let basis = point.location.basis(grid);
                let capillary = self.capillary(point, &basis);

                for ((own, &node), shape) in own.iter_mut().zip(&vertices).zip(basis.linear) {
                    let (weight, offset) = (
                        point.weight * shape.value.max(0.0),
                        grid.mesh.position(node) - point.position,
                    );
                    let buoyancy = self.data.buoyancy(
                        self.forces.gravity,
                        point,
                        point.position[0] + offset[0] / 2.0,
                    );
                    own[0] += weight * (capillary + buoyancy.dot(offset));
                    own[1] += weight;
                }
            }
            for (&node, own) in vertices.iter().zip(own) {
                let sum = sums.entry(grid.linear.unknown(node)).or_default();
                *sum = [sum[0] + own[0], sum[1] + own[1]];
            }
        }
        let mean = |(vertex, [sum, weight]): (_, [f64; 2])| {
            (vertex, if weight > 0.0 { sum / weight } else { 0.0 })
        };
        sums.into_iter().map(mean).collect()
    }

    /// `σκ`
    fn capillary(&self, point: &InterfacePoint, basis: &Basis) -> f64 {
        let curvature = ScalarView::quadratic(&self.forces.interface.curvature);
        self.forces.interface.tension.at(self.data.grid, point.location)
            * self.data.grid.scalar_at(point.location.cell, basis, curvature)
    }

    /// The force on each node of a cell whose vertices have these `jumps`.
    fn in_cell(&self, cut: &CutCell, jumps: &[f64]) -> [Point; MAX_NODES] {
        let (grid, cell) = (self.data.grid, cut.cell);
        let (shape, map, mut load) =
            (grid.mesh.shape(cell), grid.cell_map(cell), [Point::zero(); MAX_NODES]);
        let mut add = |basis: &Basis, force: Point| {
            let shapes = &basis.quadratic[..shape.node_count()];
            load.iter_mut().zip(shapes).for_each(|(sum, shape)| *sum += force * shape.value);
        };
        // Gravity enters through its linear potential, which a curved cell's pressure can follow.
        let origin = grid.mesh.center(cell);
        let heights = grid
            .mesh
            .vertices(cell)
            .map(|node| self.forces.gravity.dot(grid.mesh.position(node) - origin));
        let (heights, mixture) = (Vec::from_iter(heights), self.data.fields.mixture);
        let combined = |factor: &dyn Fn(usize) -> f64| Vec::from_iter((0..jumps.len()).map(factor));
        let everywhere =
            combined(&|k| mixture.base * heights[k] + self.step(grid, cell, k) * jumps[k]);
        let inside = combined(&|k| mixture.slope * heights[k] - jumps[k]);
        let rule = Tabulation::of(shape);
        for ((&reference, weight), basis) in rule.points.iter().zip(&rule.weights).zip(&rule.bases)
        {
            let mapped = map.at(reference);
            add(
                basis,
                linear(basis, &mapped, &everywhere).gradient
                    * (weight * grid.volume_factor(&mapped)),
            );
        }
        for point in cut.points.iter().filter(|point| point.is_inside) {
            let basis = Basis::at(shape, point.reference);
            add(&basis, linear(&basis, &map.at(point.reference), &inside).gradient * point.weight);
        }
        for point in &cut.surface {
            let basis = point.location.basis(grid);
            let beyond = linear(&basis, &map.at(point.location.reference), &inside).value;
            let jump =
                self.capillary(point, &basis) + beyond - self.buoyancy.dot(point.position - origin);
            let pull = self.forces.interface.tension.pull(grid, point.location, point.normal);
            add(&basis, point.normal * (jump * point.weight) + pull * point.weight);
        }
        load
    }

    /// `⟨JH − K, w·n⟩` on a cell's boundary faces, which the force above leaves out.
    fn on_walls(&self, cut: &CutCell, jumps: &[f64]) -> [Point; MAX_NODES] {
        let (grid, mut load) = (self.data.grid, [Point::zero(); MAX_NODES]);
        for face in grid.faces(cut.cell).filter(|&face| grid.across(face).is_none()) {
            for (point, outward) in self.data.level_set.cut_face(grid, face).points {
                let basis = Basis::at(grid.mesh.shape(cut.cell), point.reference);
                let term = |k: usize| {
                    jumps[k]
                        * basis.linear[k].value
                        * (f64::from(point.is_inside) - self.step(grid, cut.cell, k))
                };
                let force = outward * (point.weight * (0..jumps.len()).map(term).sum::<f64>());
                load.iter_mut()
                    .zip(basis.quadratic)
                    .for_each(|(sum, shape)| *sum += force * shape.value);
            }
        }
        load
    }

    /// `Hᵢ` at a cell's vertex.
    fn step(&self, grid: &Grid, cell: usize, vertex: usize) -> f64 {
        let node = grid.mesh.nodes(cell)[grid.mesh.shape(cell).vertices()[vertex]];
        self.data.level_set.is_inside(grid.quadratic.unknown(node)).into()
    }
}

/// The linear function with these values at the vertices.
fn linear(basis: &Basis, mapped: &Mapped, values: &[f64]) -> ScalarAndGradient<f64, 3> {
    let mut sum = ScalarAndGradient::zero();
    for (shape, &value) in basis.linear.iter().zip(values) {
        sum.value += shape.value * value;
        sum.gradient += shape.gradient * value;
    }
    ScalarAndGradient { gradient: mapped.gradient(sum.gradient), ..sum }
}
