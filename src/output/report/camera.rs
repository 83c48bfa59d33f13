//! Takes the snapshots of a running simulation, for the report.

use std::ops::Range;

use super::mesh_lines::{MESH_LEVEL, sample_of};
use super::scene::{Excess, Picture, Scene, Solid};
use super::simplex::Part;
use super::snapshot::{Exposure, Sample, Snapshot};
use super::views::Views;
use super::yielding::{self, YIELDED};
use crate::case::Case;
use crate::fem::{Degree, Grid, INSIDE, OUTSIDE, Phase, ScalarView};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::mesh::{Basis, Mesh, Shape};
use crate::parallel::{gather_on_first_rank, map_in_order, rank};
use crate::sampling::Fields;
use crate::state::State;

/// The cells that a thread takes at a time.
const TASK: usize = 32;

pub struct Camera {
    views: Views,
    /// For each exposure, the quantities of a [`Sample`].
    programs: Vec<Program>,
    scalars: Vec<String>,
    bases: [Vec<Basis>; Shape::ALL.len()],
    /// The composition at which the interface's contour is drawn, or `None` for a uniform fluid.
    level: Option<f64>,
    /// In 3D, the scene around the surface at that level.
    scene: Option<Scene>,
}

impl Camera {
    pub fn new(case: &Case, grid: &Grid, state: &State) -> Self {
        let (mesh, fluids) = (&grid.mesh, &case.flow.fluids);
        let up = case.flow.uniform_gravity().and_then(|gravity| {
            [2, 0, 1].into_iter().max_by(|&a, &b| gravity[a].abs().total_cmp(&gravity[b].abs()))
        });
        let speed = Formula::speed_squared(grid.velocity_components()).sqrt();
        let [density, pressure, composition] =
            [Variable::Density, Variable::Pressure, Variable::Composition].map(Formula::from);
        let mut programs =
            vec![Program::new([&density, fluids.viscosity(), &speed, &pressure, &composition])];
        programs.extend(
            grid.symmetry.has_swirl().then(|| Program::new([&Variable::Velocity(2).into()])),
        );
        let mut scalars =
            Vec::from_iter(case.flow.scalars.iter().map(|scalar| scalar.name.clone()));
        programs.extend(
            (0..scalars.len()).map(|index| Program::new([&Variable::Scalar(index).into()])),
        );
        if let Some(program) = yielding::program(&fluids.rheology.value, fluids.are_named()) {
            programs.push(program);
            scalars.push(YIELDED.into());
        }
        scalars.extend(mesh.is_adapted().then(|| MESH_LEVEL.into()));
        let level =
            middle(if fluids.are_named() { (0.0, 1.0) } else { state.auxiliary.given_bounds });
        let (extent, up) = (mesh.total_extent(), up.unwrap_or(1));
        Self {
            scalars,
            views: Views::new(extent, (mesh.dimension, grid.symmetry), up),
            programs,
            bases: Shape::ALL.map(Basis::at_nodes),
            level,
            scene: level
                .filter(|_| mesh.dimension == 3)
                .map(|_| Scene::new(&solid(mesh), &mesh.exterior, extent, up)),
        }
    }

    /// Takes a snapshot of the fields. All ranks take part, and only the first gets it.
    pub fn shoot(&self, grid: &Grid, step: usize, fields: Fields) -> Option<Snapshot> {
        let mesh = &grid.mesh;
        let outline =
            |cell| (mesh.shape(cell), mesh.nodes(cell).iter().map(|&node| mesh.position(node)));
        let distances = |cell: usize| {
            let level_set = fields.interface.filter(|level_set| level_set.is_cut[cell])?;
            Some(grid.unknowns(cell).map(|i| level_set.distance[i]).collect())
        };
        let sample =
            |program: &Program, (cell, phase), locals: &[usize], samples: &mut [Sample]| {
                let bases = &self.bases[mesh.shape(cell) as usize];
                let input = |local: usize, variable| match (phase, variable) {
                    (Some(_), _) => fields.in_phase(grid, cell, &bases[local], phase, variable),
                    (None, Variable::Velocity(axis)) => {
                        grid.velocity_at_node(fields.velocity, mesh.nodes(cell)[local])[axis]
                    }
                    (None, _) => fields.at_node(grid, cell, (local, &bases[local]), variable),
                };
                program.evaluate(
                    locals.len(),
                    fields.time,
                    |k, variable| input(locals[k], variable),
                    |k, quantity, value| samples[locals[k]][quantity] = value,
                );
            };
        let cells = Vec::from_iter(mesh.own_cells());
        let mut exposures = Vec::from_iter(self.programs.iter().map(|program| {
            gather_on_first_rank(expose(
                &self.views,
                &cells,
                outline,
                distances,
                |part, locals, samples| sample(program, part, locals, samples),
            ))
        }));
        exposures.extend(mesh.is_adapted().then(|| {
            gather_on_first_rank(expose(
                &self.views,
                &cells,
                outline,
                |_| None,
                |(cell, _), _, samples| samples.fill(sample_of(mesh, cell)),
            ))
        }));
        let (when, surface) = ((step, fields.time), self.surface(grid, fields));
        (rank() == 0).then(|| {
            Snapshot::new(when, &self.views, (&exposures, &self.scalars), self.level, surface)
        })
    }

    fn surface(&self, grid: &Grid, fields: Fields) -> Option<Picture> {
        let (scene, level) = self.scene.as_ref().zip(self.level)?;
        let (values, level) = match fields.interface {
            Some(level_set) => (ScalarView::quadratic(&level_set.distance), 0.0),
            None => (fields.composition, level),
        };
        let at_node = &|node| grid.space(values.degree).at_node(node, |i| values[i]) - level;
        scene.draw(
            &solid(&grid.mesh),
            &Excess { at_node, is_linear: values.degree == Degree::Linear },
        )
    }
}

fn solid(mesh: &Mesh) -> Solid<'_> {
    Solid {
        positions: &mesh.positions,
        cells: mesh.shapes_and_nodes().collect(),
        is_own: (0..mesh.cells()).map(|cell| mesh.owns_cell(cell)).collect(),
    }
}

pub fn middle((least, greatest): (f64, f64)) -> Option<f64> {
    (greatest - least > 1e-9 * greatest).then_some((least + greatest) / 2.0)
}

/// The spans of pixels that the `cells` cover, in pieces. A cell that a sharp interface cuts has
/// `distances` from it at its nodes, and each phase is drawn on its own side. `sample` gives the
/// values at the listed nodes of a cell and phase, and is called only for cells that are seen.
pub fn expose<N: Iterator<Item = Point>>(
    views: &Views,
    cells: &[usize],
    outline: impl Fn(usize) -> (Shape, N) + Sync,
    distances: impl Fn(usize) -> Option<Vec<f64>> + Sync,
    sample: impl Fn((usize, Option<Phase>), &[usize], &mut [Sample]) + Sync,
) -> Exposure {
    map_in_order(cells.len(), TASK, |offsets: Range<usize>| {
        let (mut nodes, mut samples, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        for &cell in &cells[offsets] {
            let (shape, positions) = outline(cell);
            nodes.clear();
            nodes.extend(positions);
            let Some(tiling) = views.tiling(shape, &nodes) else { continue };
            samples.resize(nodes.len(), Sample::default());
            let Some(mut depths) = distances(cell) else {
                sample((cell, None), &tiling.nodes, &mut samples);
                views.fill(
                    tiling,
                    &mut nodes,
                    Part { samples: &samples, depths: None },
                    &mut spans,
                );
                continue;
            };
            for phase in [INSIDE, OUTSIDE] {
                sample((cell, Some(phase)), &tiling.nodes, &mut samples);
                views.fill(
                    tiling,
                    &mut nodes,
                    Part { samples: &samples, depths: Some(&depths) },
                    &mut spans,
                );
                depths.iter_mut().for_each(|depth| *depth = -*depth);
            }
        }
        spans.shrink_to_fit();
        spans
    })
}
