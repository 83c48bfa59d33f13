//! Draws an adapted mesh: each cell in the colour of its level, with white lines between the cells.

use rustc_hash::FxHashMap;

use super::scale::OUTSIDE;
use super::snapshot::{Sample, Span};
use crate::mesh::Mesh;

/// The title of the mesh's picture. No scalar can have this name.
pub const MESH_LEVEL: &str = "mesh level";
/// A cell with fewer pixels has no lines, which would hide its colour.
const LEAST_PIXELS: usize = 7;

/// What the picture needs of a cell: its level, and then its number.
pub fn sample_of(mesh: &Mesh, cell: usize) -> Sample {
    let mut sample = Sample::default();
    (sample[0], sample[1]) = (mesh.level(cell).into(), mesh.cell_number(cell) as f64);
    sample
}

/// Clears the pixels of a `picture` at the right and at the bottom of each cell.
pub fn draw_lines<'a>(spans: impl Iterator<Item = &'a Span>, width: usize, picture: &mut [u8]) {
    let (mut cells, mut sizes) =
        (vec![u32::MAX; picture.len()], FxHashMap::<u32, usize>::default());
    for span in spans {
        let (pixels, [number, _]) = span.of(1, &mut cells);
        pixels.fill(number.round() as u32);
        *sizes.entry(number.round() as u32).or_default() += pixels.len();
    }
    for (k, pixel) in picture.iter_mut().enumerate() {
        let ends = |next: usize| cells.get(next).is_some_and(|&other| other != cells[k]);
        if (ends(k + 1) || ends(k + width))
            && sizes.get(&cells[k]).is_some_and(|&size| size >= LEAST_PIXELS)
        {
            *pixel = OUTSIDE;
        }
    }
}
