//! Takes snapshots from the field files of a run that took none.

use std::io;

use super::camera::{expose, middle};
use super::scene::{Excess, Picture, Scene, Solid, exterior};
use super::snapshot::{Sample, Snapshot};
use super::views::Views;
use super::yielding::YIELDED;
use crate::fem::Phase;
use crate::linalg::Point;
use crate::mesh::{Symmetry, extent};
use crate::output::vtk_reader::FieldFile;
use crate::parallel::Layout;

/// The axis that is drawn upward. The files do not tell where gravity points.
const UP: usize = 1;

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
    let of_fluid = |prefix: &str| {
        let mut names = file.fields.iter().map(|field| &field.name);
        let name = names.find(|name| name.starts_with(prefix) && !scalars.contains(name));
        name.map(|name| file.field(name, 1)).transpose()
    };
    let fraction = of_fluid("fraction_")?;
    let level = *level.get_or_insert_with(|| {
        middle(if fraction.is_some() { (0.0, 1.0) } else { Layout::default().bounds(density) })
    });
    let dimension = file.cells.first().map_or(2, |cell| cell.0.dimension());
    let extent = extent(file.positions.iter().copied());
    let views = Views::new(extent, (dimension, symmetry), UP);
    let outline = |cell: usize| {
        (file.cells[cell].0, file.cells[cell].1.iter().map(|&node| file.positions[node as usize]))
    };
    let cells = Vec::from_iter(0..file.cells.len());
    let region = of_fluid("region_")?;
    let is_inside = |node: u32| region.is_some_and(|region| region[node as usize] > 0.0);
    let distances = |cell: usize| {
        let (nodes, region) = (&file.cells[cell].1, region?);
        let is_cut = nodes.iter().any(|&node| is_inside(node) != is_inside(nodes[0]));
        is_cut.then(|| nodes.iter().map(|&node| region[node as usize]).collect())
    };
    // A file has one fluid at each node, so the other takes its values from its nearest node.
    let of_nodes = |at_node: &(dyn Fn(usize) -> Sample + Sync)| {
        expose(&views, &cells, outline, distances, |(cell, phase), _, samples| {
            let nodes = &file.cells[cell].1;
            let is_in_phase =
                |&node: &u32| phase.is_none_or(|phase| phase == Phase::from(is_inside(node)));
            for (sample, &node) in samples.iter_mut().zip(nodes.iter()) {
                let apart = |other: u32| {
                    (file.positions[other as usize] - file.positions[node as usize]).norm()
                };
                let nearest = || {
                    nodes
                        .iter()
                        .copied()
                        .filter(is_in_phase)
                        .min_by(|&a, &b| apart(a).total_cmp(&apart(b)))
                };
                *sample = at_node(
                    Some(node).filter(is_in_phase).or_else(nearest).unwrap_or(node) as usize
                );
            }
        })
    };
    let composition = fraction.unwrap_or(density);
    let mut exposures = vec![of_nodes(&|i| {
        let speed = Point::padded(&velocity[3 * i..][..3]).norm();
        [density[i], viscosity[i], speed, pressure[i], composition[i]]
    })];
    exposures.extend(symmetry.has_swirl().then(|| of_nodes(&|i| [velocity[3 * i + 2]; _])));
    let mut titles = scalars.to_vec();
    for name in scalars {
        let values = file.field(name, 1)?;
        exposures.push(of_nodes(&|i| [values[i]; _]));
    }
    if let Ok(yielded) = file.field("yielded", 1) {
        exposures.push(of_nodes(&|i| [yielded[i], 1.0, 0.0, 0.0, 0.0]));
        titles.push(YIELDED.into());
    }
    let marker = region.map(|region| (region, 0.0)).or(level.map(|own| (composition, own)));
    let surface =
        marker.filter(|_| dimension == 3).and_then(|own| surface(file, extent, own, density));
    Ok(Snapshot::new(when, &views, (&exposures, &titles), level, surface))
}

/// The picture of the surface on which some `values` have this `level`.
fn surface(
    file: &FieldFile,
    extent: [Point; 2],
    (values, level): (&[f64], f64),
    density: &[f64],
) -> Option<Picture> {
    let cells = Vec::from_iter(file.cells.iter().map(|(shape, nodes)| (*shape, &nodes[..])));
    let solid = Solid { positions: &file.positions, is_own: vec![true; cells.len()], cells };
    let by_value = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
    let (low, high) = ((0..values.len()).min_by(by_value)?, (0..values.len()).max_by(by_value)?);
    let sign = if density[high] >= density[low] { 1.0 } else { -1.0 };
    let at_node = &|node: u32| sign * (values[node as usize] - level);
    Scene::new(&solid, &exterior(&solid), extent, UP)
        .draw(&solid, &Excess { at_node, is_linear: false })
}
