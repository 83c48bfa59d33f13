//! The ghost penalty (Burman, 2010) on the jumps of the velocity's normal derivative, across the
//! faces of cut cells. Without it a sliver of the denser fluid would whip the lighter one around.

use super::BandData;
use crate::fem::side_rule;
use crate::flow::face_term::FaceTerm;
use crate::mesh::Face;
use crate::parallel::map_in_order;

/// The penalty over `[ρ] h³ b₀/τ`.
const PENALTY: f64 = 1e-3;

/// The penalties on the faces between a cut cell and another that has any of the denser fluid.
pub fn all(data: &BandData) -> Vec<FaceTerm> {
    let (grid, level_set) = (data.grid, data.level_set);
    let strength = PENALTY * data.fields.mixture.slope * data.flow.rate;
    let is_penalised = |&(face, other): &(Face, Face)| match level_set.is_cut[other.cell] {
        true => face < other,
        false => level_set.contains(grid, other.cell),
    };
    let faces = data.cut_cells().filter(|_| strength > 0.0).flat_map(|cut| grid.faces(cut.cell));
    let faces = Vec::from_iter(
        faces.filter_map(|face| Some((face, grid.across(face)?))).filter(is_penalised),
    );
    let penalties = map_in_order(faces.len(), 64, |range| {
        Vec::from_iter(
            faces[range].iter().map(|&(face, other)| on_face(data, [face, other], strength)),
        )
    });
    penalties.into_iter().flatten().collect()
}

/// The penalty on one face, which is given as each of its two cells has it.
fn on_face(BandData { grid, .. }: &BandData, faces: [Face; 2], strength: f64) -> FaceTerm {
    let cells = faces.map(|face| face.cell);
    let mut unknowns = Vec::from_iter(cells.iter().flat_map(|&cell| grid.unknowns(cell)));
    unknowns.sort_unstable();
    unknowns.dedup();
    let places = cells.map(|cell| {
        Vec::from_iter(grid.unknowns(cell).map(|i| unknowns.partition_point(|&other| other < i)))
    });
    let (maps, shift) = (cells.map(|cell| grid.cell_map(cell)), grid.shift(faces[0], faces[1]));
    let mut rows = Vec::new();
    for (reference, area) in side_rule(grid.mesh.shape(cells[0]), faces[0].side) {
        let own = maps[0].at(reference);
        let (references, area) =
            ([reference, maps[1].invert(own.position + shift)], own.area(area));
        let mapped = [own, maps[1].at(references[1])];
        let depths = mapped.map(|at| at.inverse_jacobian.dot(area.unit()).norm().recip());
        let weight = area.norm() * grid.symmetry.circumference(own.position);
        let root = (strength * weight * depths[0].min(depths[1]).powi(3)).sqrt();
        let first = rows.len();
        rows.resize(first + unknowns.len(), 0.0);
        for (k, sign) in [(0, root), (1, -root)] {
            grid.mesh.shape(cells[k]).for_quadratic_shapes(references[k], |node, shape| {
                rows[first + places[k][node]] +=
                    sign * mapped[k].gradient(shape.gradient).dot(area.unit());
            });
        }
    }
    FaceTerm { unknowns, rows }
}
