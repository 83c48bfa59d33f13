//! Orders cells so that neighbours in space are neighbours in memory.

use super::{Mesh, Shape, extent};
use crate::linalg::Point;

impl Mesh {
    /// Compact groups of cells of one shape, by recursive bisection. All but the last of each shape
    /// have `size` cells.
    pub fn compact_groups(&self, size: usize) -> Vec<Vec<u32>> {
        let mut groups = Vec::new();
        for shape in Shape::ALL {
            let cells = (0..self.cells()).filter(|&cell| self.shape(cell) == shape);
            let mut cells: Vec<_> = cells.map(|cell| (self.center(cell), cell as u32)).collect();
            if !cells.is_empty() {
                bisect(&mut cells, size, &mut groups);
            }
        }
        groups
    }
}

fn bisect(cells: &mut [(Point, u32)], size: usize, groups: &mut Vec<Vec<u32>>) {
    if cells.len() <= size {
        let mut group: Vec<_> = cells.iter().map(|cell| cell.1).collect();
        group.sort_unstable();
        return groups.push(group);
    }
    let [lower, upper] = extent(cells.iter().map(|cell| cell.0));
    let span = upper - lower;
    let axis = (0..3).max_by(|&a, &b| span[a].total_cmp(&span[b])).unwrap_or(0);
    let cut = cells.len().div_ceil(size) / 2 * size;
    cells.select_nth_unstable_by(cut, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    let (first, second) = cells.split_at_mut(cut);
    bisect(first, size, groups);
    bisect(second, size, groups);
}

/// Each point's place along Morton's curve through the box around all.
pub(super) fn z_order(points: &[Point]) -> Vec<u64> {
    const BITS: u32 = 21;
    let [lower, upper] = extent(points.iter().copied());
    let scale = f64::from((1 << BITS) - 1) / (upper - lower).norm();
    let spread = |cell: u64| (0..BITS).fold(0, |code, bit| code | (cell >> bit & 1) << (3 * bit));
    let place = |&point: &Point| {
        (0..3).map(|axis| spread(((point[axis] - lower[axis]) * scale) as u64) << axis).sum()
    };
    points.iter().map(place).collect()
}
