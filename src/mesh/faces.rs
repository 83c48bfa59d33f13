//! Matches the faces of neighbouring cells, to find the exterior faces and to detect a mesh that
//! overlaps itself or is disconnected.

use super::Shape;
use super::{Face, Mesh, UnionFind};
use std::sync::LazyLock;

/// Why the cells of a mesh do not fit together.
pub enum Misfit {
    /// These two cells lie on the same side of a face that they share.
    Overlap([usize; 2]),
    /// No chain of shared faces connects these two cells.
    Apart([usize; 2]),
}

/// The three lowest vertex numbers of a face, which identify it. In 2D the third is `u32::MAX`.
pub type FaceKey = [u32; 3];

pub fn face_key(vertices: impl Iterator<Item = u32>) -> FaceKey {
    let mut sorted = [u32::MAX; 4];
    sorted.iter_mut().zip(vertices).for_each(|(slot, vertex)| *slot = vertex);
    sorted.sort_unstable();
    [sorted[0], sorted[1], sorted[2]]
}

impl Mesh {
    /// The nodes of a face other than its vertices, each under its `name`, in ascending order.
    /// Vertices would not tell faces apart in a period of two cells, but these do.
    pub fn face_name(&self, Face { cell, side }: Face, name: impl Fn(u32) -> u32) -> [u32; 5] {
        static INNER: LazyLock<[Vec<Vec<usize>>; Shape::ALL.len()]> = LazyLock::new(|| {
            Shape::ALL.map(|shape| {
                let is_inner = |node: &usize| !shape.vertices().contains(node);
                let inner = |side| shape.side_nodes(side).filter(is_inner).collect();
                (0..shape.sides().len()).map(inner).collect()
            })
        });
        let (mut names, inner) = ([u32::MAX; 5], &INNER[self.shape(cell) as usize][side]);
        names.iter_mut().zip(inner).for_each(|(own, &local)| *own = name(self.nodes(cell)[local]));
        names.sort_unstable();
        names
    }

    /// The faces that belong to one cell only, by ascending key. All cells must have a positive
    /// volume.
    pub(super) fn find_exterior(&self) -> Result<Vec<(FaceKey, Face)>, Misfit> {
        let mut all = Vec::with_capacity(self.cells() * self.shape(0).sides().len());
        for cell in 0..self.cells() {
            for side in 0..self.shape(cell).sides().len() {
                let face = Face { cell, side };
                let key = face_key(self.face_vertices(face));
                all.push((key, cell as u32, side as u8, self.sense(face)));
            }
        }
        all.sort_unstable_by_key(|&([a, b, c], cell, ..)| {
            [a, b, c, cell].into_iter().fold(0, |key, part| key << 32 | u128::from(part))
        });

        let (mut exterior, mut pieces) = (Vec::new(), UnionFind::new(self.cells()));
        for sharing in all.chunk_by(|a, b| a.0 == b.0) {
            for sense in [false, true] {
                let mut alike = sharing.iter().filter(|face| face.3 == sense);
                if let (Some(a), Some(b)) = (alike.next(), alike.next()) {
                    return Err(Misfit::Overlap([a.1, b.1].map(|cell| cell as usize)));
                }
            }
            match *sharing {
                [(key, cell, side, _)] => {
                    exterior.push((key, Face { cell: cell as usize, side: side.into() }));
                }
                _ => pieces.join(sharing[0].1, sharing[1].1),
            }
        }
        match (0..self.cells()).find(|&cell| pieces.first(cell as u32) != 0) {
            Some(cell) => Err(Misfit::Apart([0, cell])),
            None => Ok(exterior),
        }
    }

    /// The orientation of a face. It is opposite for the cells on its two sides.
    fn sense(&self, Face { cell, side }: Face) -> bool {
        let corners = self.shape(cell).sides()[side];
        let (count, vertex) = (corners.len(), |k: usize| self.nodes(cell)[corners[k]]);
        let least = (0..count).min_by_key(|&k| vertex(k)).unwrap_or(0);
        match count {
            2 => least == 0,
            _ => vertex((least + 1) % count) < vertex((least + count - 1) % count),
        }
    }
}
