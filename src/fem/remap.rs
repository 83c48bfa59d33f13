//! Interpolates fields from one mesh of a forest to another. That is exact where cells are split,
//! and keeps the values at the remaining nodes where they are joined.
//!
//! The owner of each new unknown asks the owner of the old cell in which it lies.

use std::collections::BTreeMap;

use super::{Degree, FieldKind, Grid, Location, ScalarField, Space};
use crate::linalg::{Matrix, Point};
use crate::mesh::Tree;
use crate::parallel::{deliver, map_in_order};

pub struct Remap<'a> {
    pub new: &'a Grid,
    /// For the linear and for the quadratic space.
    spaces: [SpaceRemap; 2],
}

struct SpaceRemap {
    /// For each rank that asks this one, a row of weights on the old unknowns for each question.
    answers: Vec<(usize, Matrix)>,
    /// For each rank that this one asks, the new unknowns that its answers are for.
    unknowns: BTreeMap<usize, Vec<u32>>,
}

/// A point in an old leaf: the leaf's number, and the reference coordinates.
type Question = (usize, [f64; 3]);

impl<'a> Remap<'a> {
    /// Collective: from an `old` mesh to a `new` one, each with its tree.
    pub fn new((old, old_tree): (&Grid, &Tree), (new, new_tree): (&'a Grid, &Tree)) -> Self {
        let (mesh, homes) = (&new.mesh, new.homes());
        let located = map_in_order(mesh.cells(), 1024, |cells| {
            let mut found = Vec::new();
            for cell in cells {
                let shape = mesh.shape(cell);
                let locate = new_tree.locate_in(old_tree, (shape, mesh.cell_number(cell) as usize));
                for (local, unknown) in new.unknowns(cell).enumerate() {
                    if homes[unknown] == (cell, local) && new.quadratic.owns(unknown) {
                        let (leaf, reference) = locate(shape.place(local));
                        found.push((unknown, (leaf, reference.0)));
                    }
                }
            }
            found
        });
        let spaces = [Degree::Linear, Degree::Quadratic].map(|degree| {
            let (mut questions, mut unknowns) =
                (BTreeMap::<_, Vec<Question>>::new(), BTreeMap::<_, Vec<_>>::new());
            for &(unknown, question) in located.iter().flatten() {
                let own = match degree {
                    Degree::Linear => new.transfer().vertex_at(unknown),
                    Degree::Quadratic => Some(unknown),
                };
                let Some(own) = own else { continue };
                let rank = old_tree.owner(question.0);
                questions.entry(rank).or_default().push(question);
                unknowns.entry(rank).or_default().push(own as u32);
            }
            let answer =
                |(rank, asked): (_, Vec<_>)| (rank, weights(old, old.space(degree), &asked));
            SpaceRemap { answers: deliver(questions).into_iter().map(answer).collect(), unknowns }
        });
        Self { new, spaces }
    }

    /// Collective: a field of this `kind`, which must not be a whole flow, on the new mesh.
    pub fn field(&self, kind: FieldKind, old: &[f64]) -> Vec<f64> {
        self.combined(kind, |unknowns, weights, value| {
            // Differences keep a uniform field exact.
            let first = old[value(unknowns[0])];
            let terms = unknowns.iter().zip(weights).skip(1);
            terms.fold(first, |sum, (&i, weight)| sum + weight * (old[value(i)] - first))
        })
    }

    pub fn scalar(&self, old: &ScalarField) -> ScalarField {
        ScalarField::new(
            self.new.space(old.degree()),
            self.field(FieldKind::Scalar(old.degree()), old),
        )
    }

    /// Collective: a signed distance that stays where it was known, and is `far` at new nodes.
    /// Those must lie in cells that its zero does not cut.
    pub fn distance(&self, old: &[f64], far: f64) -> Vec<f64> {
        self.combined(FieldKind::Scalar(Degree::Quadratic), |unknowns, _, _| match *unknowns {
            [only] => old[only as usize],
            _ => far.copysign(old[unknowns[0] as usize]),
        })
    }

    /// `combine` gets the old unknowns of a new value, their weights, and a function that gives an
    /// unknown's place in the old field.
    fn combined(
        &self,
        kind: FieldKind,
        combine: impl Fn(&[u32], &[f64], &dyn Fn(u32) -> usize) -> f64 + Sync,
    ) -> Vec<f64> {
        let degree = if let FieldKind::Scalar(degree) = kind { degree } else { Degree::Quadratic };
        let (remap, space) =
            (&self.spaces[usize::from(degree == Degree::Quadratic)], self.new.space(degree));
        let width = self.new.components(kind);
        let answer = |(rank, rows): &(usize, Matrix)| {
            let parts = map_in_order(rows.height(), 8192, |range| {
                let mut values = Vec::with_capacity(range.len() * width);
                for (unknowns, weights) in range.map(|row| rows.row_slices(row)) {
                    values.extend(
                        (0..width).map(|k| combine(unknowns, weights, &|i| i as usize * width + k)),
                    );
                }
                values
            });
            (*rank, parts.concat())
        };
        let mut field = vec![0.0; space.len() * width];
        for (rank, values) in deliver(remap.answers.iter().map(answer)) {
            for (&unknown, values) in remap.unknowns[&rank].iter().zip(values.chunks_exact(width)) {
                (0..width).for_each(|k| field[unknown as usize * width + k] = values[k]);
            }
        }
        space.halo().update_ghosts(&mut field, width);
        field
    }
}

/// The value of each shape function of an `old` space at the points that are `asked` for.
fn weights(old: &Grid, space: &Space, asked: &[Question]) -> Matrix {
    let mesh = &old.mesh;
    Matrix::from_rows(asked.len(), space.len(), |range, rows| {
        let mut shapes = Vec::new();
        for &(leaf, reference) in &asked[range] {
            let (cell, reference) = (mesh.cell_with_number(leaf), Point::padded(&reference));
            let (shape, nodes) = (mesh.shape(cell), mesh.nodes(cell));
            let steps = reference.0.map(|x| (2.0 * x) as usize);
            let is_at_node = (0..3).all(|axis| steps[axis] as f64 == 2.0 * reference[axis]);
            match space.degree {
                Degree::Quadratic if is_at_node => {
                    shapes.push((nodes[shape.node_with_steps(steps)], 1.0))
                }
                Degree::Quadratic => shape
                    .for_quadratic_shapes(reference, |k, own| shapes.push((nodes[k], own.value))),
                Degree::Linear => {
                    let values =
                        Location { cell, reference }.basis(old).linear.map(|own| own.value);
                    shapes.extend(mesh.vertices(cell).zip(values));
                }
            }
            rows.push(shapes.drain(..).filter(|own| own.1 != 0.0).flat_map(|(node, value)| {
                space.terms(node).map(move |(unknown, weight)| (unknown as u32, value * weight))
            }));
        }
    })
}
