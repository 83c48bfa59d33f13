//! Multigrid for a Poisson problem on linear elements.

use crate::fem::Grid;
use crate::linalg::{Matrix, Multigrid, ScalarAndGradient};
use crate::parallel::any_rank;

pub fn poisson_multigrid(grid: &Grid, matrix: Matrix, singular: bool) -> Multigrid {
    if needs_guide(grid) {
        return Multigrid::guided(matrix, &|matrix| poisson_guide(grid, matrix), singular);
    }
    Multigrid::new(matrix, singular)
}

/// Collective: whether the coarsening needs the [`poisson_guide`].
pub fn needs_guide(grid: &Grid) -> bool {
    let mesh = &grid.mesh;
    grid.is_stretched && any_rank((0..mesh.cells()).any(|cell| !mesh.shape(cell).is_simplex()))
}

/// The matrix that guides the coarsening on a stretched mesh. Thin quadrilaterals and hexahedra
/// have large entries that cancel, and that mislead the coarsening. The Laplacian integrated at
/// their corners has none. It gets the matrix's coefficient, as far as the diagonal shows it, and
/// its boundary conditions.
pub fn poisson_guide(grid: &Grid, matrix: &Matrix) -> Matrix {
    let unit = grid.cell_corner_matrix(|_, p| ScalarAndGradient { value: 0.0, ..p });
    let size = matrix.height();
    let coefficients: Vec<_> = (0..size).map(|i| matrix.diagonal(i) / unit.diagonal(i)).collect();
    let is_coupled: Vec<_> =
        (0..size).map(|i| matrix.row(i).any(|(j, a)| j != i && a != 0.0)).collect();
    Matrix::from_rows(size, size, |range, rows| {
        for i in range {
            let others = unit.row(i).filter(|&(j, _)| j != i && is_coupled[i] && is_coupled[j]);
            let others = others.map(|(j, a)| (j as u32, a * coefficients[i].min(coefficients[j])));
            let excess: f64 = matrix.row(i).map(|entry| entry.1).sum();
            let diagonal = excess.max(0.0) - others.clone().map(|entry| entry.1).sum::<f64>();
            rows.push(others.chain([(i as u32, diagonal)]));
        }
    })
}
