//! Takes the snapshots for the report: of a running simulation, or from the field files of one that
//! took none.

use std::io;
use std::ops::Range;

use super::mesh_lines::{MESH_LEVEL, sample_of};
use super::snapshot::{Exposure, Sample, Snapshot};
use super::views::Views;
use crate::case::Case;
use crate::fem::{Grid, LevelSet};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::mesh::{Basis, Shape, Symmetry, extent};
use crate::output::vtk_reader::FieldFile;
use crate::parallel::{Layout, gather_on_first_rank, map_in_order, rank};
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
        scalars.extend(mesh.is_adapted().then(|| MESH_LEVEL.into()));
        Self {
            scalars,
            views: Views::new(
                mesh.total_extent(),
                (mesh.dimension, grid.symmetry),
                up.unwrap_or(1),
            ),
            programs,
            bases: Shape::ALL.map(Basis::at_nodes),
            level: middle(if fluids.are_named() {
                (0.0, 1.0)
            } else {
                state.auxiliary.given_bounds
            }),
        }
    }

    /// Takes a snapshot of the fields. All ranks take part, and only the first gets it.
    pub fn shoot(&self, grid: &Grid, step: usize, fields: Fields) -> Option<Snapshot> {
        let mesh = &grid.mesh;
        let outline =
            |cell| (mesh.shape(cell), mesh.nodes(cell).iter().map(|&node| mesh.position(node)));
        let sample = |program: &Program, cell: usize, locals: &[usize], samples: &mut [Sample]| {
            let bases = &self.bases[mesh.shape(cell) as usize];
            let ramp = fields.interface.map_or(Vec::new(), |level_set| ramp(grid, level_set, cell));
            let input = |local: usize, variable| match variable {
                Variable::Velocity(axis) => {
                    grid.velocity_at_node(fields.velocity, mesh.nodes(cell)[local])[axis]
                }
                Variable::Composition if !ramp.is_empty() => ramp[local],
                Variable::Density if !ramp.is_empty() => fields.mixture.density_at(ramp[local]),
                _ => fields.at_node(grid, cell, (local, &bases[local]), variable),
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
            gather_on_first_rank(expose(&self.views, &cells, outline, |cell, locals, samples| {
                sample(program, cell, locals, samples)
            }))
        }));
        exposures.extend(mesh.is_adapted().then(|| {
            gather_on_first_rank(expose(&self.views, &cells, outline, |cell, _, samples| {
                samples.fill(sample_of(mesh, cell))
            }))
        }));
        (rank() == 0).then(|| {
            Snapshot::new((step, fields.time), &self.views, (&exposures, &self.scalars), self.level)
        })
    }
}

/// The fractions at a cell's nodes that draw a sharp interface where it is, between them.
fn ramp(grid: &Grid, level_set: &LevelSet, cell: usize) -> Vec<f64> {
    let width = grid.cell_width(cell) * grid.mesh.shrinkage(cell);
    grid.unknowns(cell).map(|i| (0.5 + level_set.distance[i] / width).clamp(0.0, 1.0)).collect()
}

fn middle((least, greatest): (f64, f64)) -> Option<f64> {
    (greatest - least > 1e-9 * greatest).then_some((least + greatest) / 2.0)
}

/// Takes a snapshot from a field file. The contour's `level` is found from the first file, and
/// serves for the others.
pub fn shoot_file(
    (file, symmetry, scalars): (&FieldFile, Symmetry, &[String]),
    when: (usize, f64),
    level: &mut Option<Option<f64>>,
) -> io::Result<Snapshot> {
    let [density, viscosity, velocity, pressure] =
        [("density", 1), ("viscosity", 1), ("velocity", 3), ("pressure", 1)]
            .map(|(name, width)| file.field(name, width));
    let (density, viscosity, velocity, pressure) = (density?, viscosity?, velocity?, pressure?);
    let fraction = file
        .names()
        .find(|name| name.starts_with("fraction_") && scalars.iter().all(|own| own != name))
        .map(|name| file.field(name, 1))
        .transpose()?;
    let level = *level.get_or_insert_with(|| {
        middle(if fraction.is_some() { (0.0, 1.0) } else { Layout::default().bounds(density) })
    });
    let dimension = file.cells.first().map_or(2, |cell| cell.0.dimension());
    let views = Views::new(extent(file.positions.iter().copied()), (dimension, symmetry), 1);
    let outline = |cell: usize| {
        (file.cells[cell].0, file.cells[cell].1.iter().map(|&node| file.positions[node]))
    };
    let cells = Vec::from_iter(0..file.cells.len());
    let of_nodes = |at_node: &(dyn Fn(usize) -> Sample + Sync)| {
        expose(&views, &cells, outline, |cell, _, samples| {
            samples
                .iter_mut()
                .zip(&file.cells[cell].1)
                .for_each(|(sample, &i)| *sample = at_node(i));
        })
    };
    let mut exposures = vec![of_nodes(&|i| {
        let speed = Point::padded(&velocity[3 * i..][..3]).norm();
        [density[i], viscosity[i], speed, pressure[i], fraction.unwrap_or(density)[i]]
    })];
    exposures.extend(symmetry.has_swirl().then(|| of_nodes(&|i| [velocity[3 * i + 2]; _])));
    for name in scalars {
        let values = file.field(name, 1)?;
        exposures.push(of_nodes(&|i| [values[i]; _]));
    }
    Ok(Snapshot::new(when, &views, (&exposures, scalars), level))
}

/// The spans of pixels that the `cells` cover, in pieces. `sample` gives the values at the listed
/// nodes of a cell, and is called only for cells that are seen.
fn expose<N: Iterator<Item = Point>>(
    views: &Views,
    cells: &[usize],
    outline: impl Fn(usize) -> (Shape, N) + Sync,
    sample: impl Fn(usize, &[usize], &mut [Sample]) + Sync,
) -> Exposure {
    map_in_order(cells.len(), TASK, |offsets: Range<usize>| {
        let (mut nodes, mut samples, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        for &cell in &cells[offsets] {
            let (shape, positions) = outline(cell);
            nodes.clear();
            nodes.extend(positions);
            if let Some(tiling) = views.tiling(shape, &nodes) {
                samples.resize(nodes.len(), Sample::default());
                sample(cell, &tiling.nodes, &mut samples);
                views.fill(tiling, &mut nodes, &samples, &mut spans);
            }
        }
        spans.shrink_to_fit();
        spans
    })
}
