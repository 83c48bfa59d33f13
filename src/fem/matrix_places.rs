//! Where the entries of the cells' matrices on linear elements go in the whole matrix.

use super::Space;
use super::dofs::hanging::HangingTerm;
use super::grid::Batch;
use crate::linalg::Pattern;
use crate::mesh::Mesh;
use crate::parallel::LANES;

/// The places that take the entries of a batch's hanging vertices, by column, row and lane.
pub(super) fn matrix_terms(
    mesh: &Mesh,
    batch: &Batch,
    linear: &Space,
    pattern: &Pattern,
) -> Vec<HangingTerm> {
    let (vertices, mut terms) = (batch.shape.vertices(), Vec::new());
    if linear.places(batch.linear, vertices.len()).masters().is_empty() {
        return terms;
    }
    for (column, local) in
        (0..vertices.len()).flat_map(|j| (0..vertices.len()).map(move |i| (j, i)))
    {
        for (lane, &cell) in batch.cells.iter().enumerate() {
            let [test, trial] = [local, column].map(|k| mesh.nodes(cell as usize)[vertices[k]]);
            for (i, a) in linear.terms(test).filter(|_| linear.hangs(test) || linear.hangs(trial)) {
                terms.extend(linear.terms(trial).map(|(j, b)| HangingTerm {
                    local: local as u8,
                    lane: lane as u8,
                    column: column as u8,
                    place: (pattern.span(i).start + pattern.offset(i, j)) as u32,
                    weight: (a * b) as f32,
                }));
            }
        }
    }
    terms
}

/// For each batch, column and row, the place in the `pattern` of each lane's entry.
pub(super) fn matrix_places(
    batches: &[Batch],
    linear: &Space,
    pattern: &Pattern,
) -> Vec<[u32; LANES]> {
    let mut places = Vec::new();
    for batch in batches {
        let vertices = batch.shape.vertices().len();
        let unknowns =
            (0..vertices).map(|local| linear.places(batch.linear, vertices).of_node(local));
        for column in unknowns.clone() {
            places.extend(unknowns.clone().map(|row| {
                std::array::from_fn(|lane| {
                    let (i, j) = (row[lane] as usize, column[lane] as usize);
                    (pattern.span(i).start + pattern.offset(i, j)) as u32
                })
            }));
        }
    }
    places
}
