//! What crosses between processes. There is one process today, which owns every unknown, but all
//! reductions and exchanges already pass through here.

pub const RANKS: usize = 1;

/// Completes a sum to which each rank has contributed its own part.
pub fn sum_over_ranks(local: f64) -> f64 {
    local
}

/// The unknowns of one rank: those it owns, then ghosts that mirror its neighbours'.
#[derive(Clone, Copy, Debug)]
pub struct Ownership {
    owned: usize,
    ghosts: usize,
}

impl Ownership {
    pub fn sole(owned: usize) -> Self {
        Self { owned, ghosts: 0 }
    }

    pub fn owned(self) -> usize {
        self.owned
    }

    pub fn with_ghosts(self) -> usize {
        self.owned + self.ghosts
    }

    /// Completes sums over cells, `width` to an unknown: ghosts are added to their owners and get
    /// the total back.
    pub fn complete_sums<T>(self, sums: &mut [T], width: usize) {
        assert_eq!(sums.len(), self.owned * width, "a sole rank has no ghosts");
    }
}
