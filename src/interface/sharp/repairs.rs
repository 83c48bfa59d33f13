//! A tally of the repairs that the interface's motion needs where the mesh does not resolve it.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use crate::parallel::sum_over_ranks;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Repairs {
    /// The nodes at which the patches strayed from the old level set, and were held to it.
    pub held_to_paths: usize,
    /// The nodes beyond a tip that the patches would have given to the other fluid.
    pub held_at_tips: usize,
    /// The nodes at which a thin film was opened.
    pub ruptures: usize,
    /// The volume, of either sign, that was taken back close to where a step made it.
    pub taken_back: f64,
}

impl Repairs {
    /// Collective.
    pub(super) fn over_ranks(self) -> Self {
        let [held_to_paths, held_at_tips, ruptures] =
            [self.held_to_paths, self.held_at_tips, self.ruptures]
                .map(|count| sum_over_ranks(count as f64) as usize);
        Self { held_to_paths, held_at_tips, ruptures, taken_back: sum_over_ranks(self.taken_back) }
    }
}

impl AddAssign for Repairs {
    fn add_assign(&mut self, other: Self) {
        self.held_to_paths += other.held_to_paths;
        self.held_at_tips += other.held_at_tips;
        self.ruptures += other.ruptures;
        self.taken_back += other.taken_back;
    }
}
