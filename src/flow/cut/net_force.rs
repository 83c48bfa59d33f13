//! Keeps surface tension from pushing a drop as a whole.
//!
//! Over a connected piece of the interface, the forces of tension add up to the pull at its edge,
//! which a closed piece does not have. Errors in the curvature leave a net force. A small one makes
//! a resting drop wander, and a large one arises where two drops have just merged. It is taken away
//! by a pressure `a·n`, which is the one that changes no shape.

use std::collections::BTreeMap;

use super::CutInput;
use crate::linalg::{Point, Tensor};
use crate::parallel::{sums_over_ranks, union_over_ranks};

/// The share of a piece's area that must face in a direction for its net force there to be taken
/// away. A flat piece could not be pushed along itself by any pressure.
const LEAST_FACING: f64 = 1e-4;

/// The square of the sine of the angle within which a piece's boundaries count as parallel to a
/// direction. They bear the net force in all others.
const PARALLEL: f64 = 1e-6;

/// The sums over one piece: the net force, `∫ n ⊗ n`, and the same for the normals of the boundaries
/// that it meets.
type Sums = (Point, Tensor<f64, 3>, Tensor<f64, 3>);

/// Collective: the vector `a` for each cut cell.
pub(super) fn spurious_pressures(input: &CutInput) -> Vec<Point> {
    let CutInput { grid, level_set, .. } = *input;
    let interface = input.forces.map(|forces| forces.interface);
    let Some(interface) = interface.filter(|interface| interface.tension.greatest > 0.0) else {
        return vec![Point::zero(); level_set.cut.len()];
    };
    let links =
        level_set.cut.iter().flat_map(|cut| grid.adjacent(cut.cell).map(|other| [cut.cell, other]));
    let labels = grid.label_components(1, links.filter(|&[_, other]| level_set.is_cut[other]));
    let pieces = union_over_ranks(level_set.own_cut_cells(grid).map(|cut| labels[cut.cell]));
    let places = BTreeMap::from_iter(pieces.into_iter().zip(0..));
    let mut sums = vec![[Point::zero(); 7]; places.len()];
    for (cut, predicted) in level_set.cut.iter().zip(&interface.predicted) {
        if !grid.mesh.owns_cell(cut.cell) {
            continue;
        }
        let (mut force, mut facing, mut held): Sums =
            (Point::zero(), Tensor::zero(), Tensor::zero());
        for (at, point) in cut.surface.iter().zip(&predicted.surface) {
            let pressure = interface.tension.at(grid, at.location) * point.curvature;
            force += (at.normal * pressure + interface.tension.pull(grid, at.location, at.normal))
                * at.weight;
            facing += at.normal.outer(at.normal) * at.weight;
        }
        for (contact, _) in &predicted.contacts {
            force -= contact.mirror()
                * (interface.tension.at(grid, contact.point.location) * contact.point.weight);
            held += contact.outward.outer(contact.outward);
        }
        let terms = [force].into_iter().chain(facing.0).chain(held.0);
        sums[places[&labels[cut.cell]]].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }
    sums_over_ranks(bytemuck::cast_slice_mut(&mut sums));
    let pressures = Vec::from_iter(sums.into_iter().map(|[force, a, b, c, held @ ..]| {
        let mut held = Tensor(held);
        held[0][0] += f64::from(grid.symmetry.is_axisymmetric());
        pressure((force, Tensor([a, b, c]), held))
    }));
    let of_cell =
        |cell: usize| places.get(&labels[cell]).map_or(Point::zero(), |&place| pressures[place]);
    level_set.cut.iter().map(|cut| of_cell(cut.cell)).collect()
}

fn pressure((force, facing, held): Sums) -> Point {
    let area = facing.trace();
    if area == 0.0 {
        return Point::zero();
    }
    // The directions that boundaries hold are made too stiff to take any of it.
    let held = held * (area / (PARALLEL * held.trace()).max(f64::MIN_POSITIVE.sqrt()));
    ((facing + held).plus_diagonal(LEAST_FACING * area) * area.recip()).invert().0.dot(force)
        * area.recip()
}
