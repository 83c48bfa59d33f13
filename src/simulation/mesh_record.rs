//! What a checkpoint holds of an adapted mesh: the tree of its cells.

use std::io;

use serde::{Deserialize, Serialize};

use super::adaptation::MeshChanges;
use crate::discretisation::Adapted;
use crate::mesh::Tree;
use crate::output::{CheckpointReader, CheckpointWriter};
use crate::parallel::{Order, rank};

const SPLITS: &str = "splits";

/// The part that stands in the header. The names here are part of the checkpoint's format.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct MeshRecord {
    roots_checksum: u32,
    finest_level: u8,
    #[serde(flatten)]
    pub changes: MeshChanges,
}

impl MeshRecord {
    pub fn new(Adapted { forest, tree, .. }: &Adapted, changes: MeshChanges) -> Self {
        Self { roots_checksum: forest.checksum(), finest_level: tree.finest, changes }
    }

    /// Collective: writes the tree as an array.
    pub fn write_tree(out: &mut CheckpointWriter, Tree { splits, .. }: &Tree) -> io::Result<()> {
        let order = Order::by_ranks((0..splits.len() as u32).filter(|_| rank() == 0));
        out.array(SPLITS, (&order, 1), |cell, _| splits[cell as usize].into())
    }

    /// The checkpoint's tree, or `None` if it has other roots than the `adapted` mesh.
    pub fn read_tree(
        &self,
        file: &mut CheckpointReader,
        adapted: &Adapted,
    ) -> io::Result<Option<Tree>> {
        let (mut splits, all) = (Vec::new(), (0..file.length(SPLITS)).map(|place| (place, ())));
        file.read(SPLITS, (all, 1), |(), split| splits.push(split[0] as u8))?;
        Ok(adapted
            .forest
            .tree(splits, self.finest_level)
            .filter(|_| adapted.forest.checksum() == self.roots_checksum))
    }
}
