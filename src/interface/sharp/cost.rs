//! What a sharp interface costs in three dimensions, where the factors of its cut cells outgrow all
//! else.

use rustc_hash::FxHashSet;

use crate::case::{InputResult, Key};
use crate::error::rounded;
use crate::fem::{Grid, LevelSet};
use crate::parallel::{max_over_ranks, sum_over_ranks};

/// The most nodes in cut cells for which the sharp interface is the default. A sphere with eight
/// cells per radius has a little fewer.
const DEFAULT_NODES: f64 = 16_000.0;

/// The nodes in a rank's cut cells from which lumped factors are quicker than exact ones, even with
/// the extra iterations that they take for water and air.
const LUMPED_NODES: f64 = 3000.0;

/// The factor and the power of a fit to the bytes that exact factors take, by the nodes in cut
/// cells. It is from spheres of five and ten cells per radius.
const BYTES: (f64, f64) = (4e4, 1.15);

/// The quadratic unknowns of the cut cells. In two dimensions they cost little, and count as none.
fn costly_nodes(grid: &Grid, level_set: &LevelSet) -> FxHashSet<usize> {
    let cut = level_set.cut.iter().filter(|_| grid.dimension() == 3);
    cut.flat_map(|cut| grid.unknowns(cut.cell)).collect()
}

/// Collective: whether an interface is too large to be sharp unless the case asks for that.
pub fn is_too_large_for_default(grid: &Grid, level_set: &LevelSet) -> bool {
    let own = costly_nodes(grid, level_set).into_iter().filter(|&i| grid.quadratic.owns(i));
    sum_over_ranks(own.count() as f64) > DEFAULT_NODES
}

/// Collective: whether the cut cells' factors had better be lumped.
pub fn is_large(grid: &Grid, level_set: &LevelSet) -> bool {
    grid.dimension() == 3
        && max_over_ranks(costly_nodes(grid, level_set).len() as f64) > LUMPED_NODES
}

/// Collective: fails if the cut cells' exact factors would not fit into the memory.
pub fn check_memory(grid: &Grid, level_set: &LevelSet) -> InputResult<()> {
    let nodes = max_over_ranks(costly_nodes(grid, level_set).len() as f64);
    let [needed, allowed] =
        [BYTES.0 * nodes.powf(BYTES.1), grid.least_memory].map(|bytes| bytes / 1e9);
    if needed <= allowed {
        return Ok(());
    }
    Err(Key::of("interface").error(
        format!(
            "the cells that the sharp interface cuts need about {} GB of memory, and there are {}",
            rounded(needed),
            rounded(allowed)
        ),
        "use a coarser mesh, or set interface.method = \"diffuse\"",
    ))
}
