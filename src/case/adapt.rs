//! Reads the case file's `[adapt]` table.

use super::reader::{Entry, Table};
use super::{InputResult, Keyed, unwrap_all};
use crate::formula::Formula;

/// The most levels. A cell of the last is 65,536 times narrower than its root.
const MAX_LEVELS: usize = 16;
/// The default error of linear interpolation in a cell, over a field's range.
const TOLERANCE: f64 = 0.01;

#[derive(Clone, Debug)]
pub struct Adapt {
    pub levels: Keyed<u8>,
    pub tolerance: f64,
    /// The least level that is wanted at each place and time.
    pub least_level: Option<Keyed<Formula>>,
    pub max_cells: Option<Keyed<usize>>,
}

impl Adapt {
    pub(super) fn read(entry: &Entry) -> InputResult<Self> {
        let table: Table = entry.table(&["levels", "tolerance", "where", "max_cells"])?;
        let levels =
            table.required("levels", "3", |own| Ok(own.keyed(own.count(0, MAX_LEVELS)? as u8)));
        let tolerance = table.optional("tolerance", Entry::positive);
        let least_level = table.optional("where", Entry::scalar_field);
        let max_cells =
            table.optional("max_cells", |own| Ok(own.keyed(own.count(1, u32::MAX as usize)?)));
        unwrap_all!(levels, tolerance, least_level, max_cells);
        Ok(Self { levels, tolerance: tolerance.unwrap_or(TOLERANCE), least_level, max_cells })
    }
}
