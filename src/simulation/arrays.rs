//! The arrays of a checkpoint. They follow the whole mesh's nodes, so that they depend neither on
//! the ranks nor on how any version numbers its unknowns.

use std::io;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::boundary::Ambient;
use crate::discretisation::Discretisation;
use crate::fem::{Degree, Grid, Space};
use crate::linalg::Point;
use crate::output::{CheckpointReader, CheckpointWriter};
use crate::parallel::{Order, any_rank, sum_over_ranks};
use crate::state::{COMPOSITION, State};
use crate::transport::Scalar;

/// By how much a node may have moved, over the size of the mesh: rounding on another machine.
const SAME_PLACE: f64 = 1e-10;

const NODES: &str = "positions";
const POINTS: &str = "permeable_positions";
const HYDROSTATIC: &str = "balance_potential";
/// What stands between the name of a field and the number of a phase.
const OF_PHASE: &str = "_of_phase_";

/// Where the values of an array lie.
#[derive(Clone, Copy, PartialEq)]
enum ArrayLocation {
    /// Values at all nodes, one or more at each.
    Nodes,
    Vertices,
    PermeablePoints,
}

/// Where a checkpoint has the values of this rank's unknowns.
pub struct Arrays {
    nodes: Order,
    vertices: Order,
    /// The order of the permeable points, or `None` if the checkpoint's boundary has other ones.
    points: Option<Order>,
}

impl Arrays {
    fn new(grid: &Grid, points: Option<Order>) -> Self {
        let are_vertices = grid.mesh.are_vertices();
        let vertices =
            grid.mesh.node_order(|node| are_vertices[node as usize] && !grid.linear.hangs(node));
        Self { nodes: grid.mesh.node_order(|node| !grid.quadratic.hangs(node)), vertices, points }
    }

    /// The order of the values at a location, with the space that has the nodes' unknowns.
    fn order<'a>(
        &self,
        grid: &'a Grid,
        location: ArrayLocation,
    ) -> Option<(&Order, Option<&'a Space>)> {
        match location {
            ArrayLocation::Nodes => Some((&self.nodes, Some(&grid.quadratic))),
            ArrayLocation::Vertices => Some((&self.vertices, Some(&grid.linear))),
            ArrayLocation::PermeablePoints => Some((self.points.as_ref()?, None)),
        }
    }

    pub fn write(
        out: &mut CheckpointWriter,
        domain: &Discretisation,
        state: &mut State,
    ) -> io::Result<()> {
        let (mesh, points) = (&domain.grid.mesh, domain.boundary.permeable_points());
        let own = Order::by_ranks((0..points.len() as u32).filter(|&k| points[k as usize].is_own));
        out.array(POINTS, (&own, 3), |k, axis| points[k as usize].position[axis])?;
        let arrays = Self::new(&domain.grid, Some(own));
        out.array(NODES, (&arrays.nodes, 3), |node, axis| mesh.position(node)[axis])?;
        let (grid, all) = (&domain.grid, all(&domain.grid, state));
        for Array { name, location, width, values } in all {
            let Some((order, space)) = arrays.order(grid, location) else { continue };
            out.array(&name, (order, width), |thing, k| values[unknown(space, thing) * width + k])?;
        }
        Ok(())
    }

    /// Finds a checkpoint's arrays, or `None` if its mesh has other nodes. All ranks agree on
    /// which, unless one has an error.
    pub fn find(file: &mut CheckpointReader, domain: &Discretisation) -> io::Result<Option<Self>> {
        let mesh = &domain.grid.mesh;
        let slack =
            SAME_PLACE * mesh.total_extent().map(Point::norm).into_iter().fold(0.0, f64::max);
        let points = find_points(file, domain, slack);
        let mut arrays = Self::new(&domain.grid, None);
        let (mut has_moved, mut read) = (file.length(NODES) != 3 * arrays.nodes.total, Ok(()));
        if !has_moved {
            read = file.read(NODES, (arrays.nodes.entries(), 3), |node, stored| {
                has_moved |= (Point::padded(stored) - mesh.position(node)).norm() > slack;
            });
        }
        let has_moved = any_rank(has_moved);
        arrays.points = read.and(points)?;
        Ok((!has_moved).then_some(arrays))
    }

    pub fn read(
        &self,
        file: &mut CheckpointReader,
        domain: &Discretisation,
        state: &mut State,
    ) -> io::Result<()> {
        let (grid, all, mut outcome) = (&domain.grid, all(&domain.grid, state), Ok(()));
        // A checkpoint may have arrays that this run does not need.
        for Array { name, location, width, values } in
            all.into_iter().filter(|array| array.width > 0)
        {
            // The boundary or the hydrostatic correction may have changed, and then start afresh.
            // A checkpoint with one flow for both phases gives each of them that.
            let name = match name.split_once(OF_PHASE) {
                Some((common, _)) if file.length(&name) == 0 => common,
                _ => &name,
            };
            let order =
                self.order(grid, location).filter(|_| name != HYDROSTATIC || file.length(name) > 0);
            let Some((order, space)) = order else { continue };
            let fill = |thing, stored: &[f64]| {
                values[unknown(space, thing) * width..][..width].copy_from_slice(stored)
            };
            outcome = outcome.and_then(|()| match file.length(name) == order.total * width {
                true => file.read(name, (order.entries(), width), fill),
                false => Err(io::Error::other(format!("`{name}` has the wrong length"))),
            });
            space.inspect(|space| space.halo().update_ghosts(values, width));
        }
        outcome
    }
}

fn unknown(space: Option<&Space>, thing: u32) -> usize {
    space.map_or(thing as usize, |space| space.unknown(thing))
}

/// Matches the checkpoint's permeable points, which may be in any order, with this rank's. `None`
/// if they differ.
fn find_points(
    file: &mut CheckpointReader,
    domain: &Discretisation,
    slack: f64,
) -> io::Result<Option<Order>> {
    let (points, total) = (domain.boundary.permeable_points(), file.length(POINTS) / 3);
    let tree = points.iter().zip(0..).map(|(point, k)| GeomWithData::new(point.position.0, k));
    let (tree, mut places) = (RTree::bulk_load(tree.collect()), Vec::new());
    let read = file.read(POINTS, ((0..total).map(|place| (place, place)), 3), |place, stored| {
        let is_there = |&k: &u32| {
            points
                .get(k as usize)
                .is_some_and(|at| (at.position - Point::padded(stored)).norm() <= slack)
        };
        // The two sides of a slit have the same positions, and only their order tells them apart.
        let nearest = || tree.nearest_neighbor(Point::padded(stored).0).map(|point| point.data);
        let found = Some(place as u32).filter(is_there).or_else(|| nearest().filter(is_there));
        places.extend(found.map(|k| (place, k)));
    });
    let own = sum_over_ranks(points.iter().filter(|point| point.is_own).count() as f64);
    let differ = any_rank(places.len() != points.len() || own != total as f64);
    read.map(|()| (!differ).then(|| Order::listed(places, total)))
}

struct Array<'a> {
    name: String,
    location: ArrayLocation,
    /// The number of values at each place, or zero for an array that this run does not keep.
    width: usize,
    values: &'a mut [f64],
}

/// The state's arrays under their names in a checkpoint. All others follow from these.
fn all<'a>(grid: &Grid, state: &'a mut State) -> Vec<Array<'a>> {
    use ArrayLocation::{Nodes, PermeablePoints, Vertices};
    let ([latest, previous], earlier_pressures, auxiliary, ambient) = state.parts_mut();
    let Scalar { values: composition, boundary_fluxes } = &mut latest.scalars[COMPOSITION];
    let of_scalars = if composition.degree() == Degree::Quadratic { Nodes } else { Vertices };
    let mut arrays: Vec<(&str, _, &mut [f64])> = vec![
        ("composition", of_scalars, composition),
        ("previous_composition", of_scalars, &mut previous.scalars[COMPOSITION].values),
        ("mass_fluxes", PermeablePoints, boundary_fluxes),
        ("held_composition", PermeablePoints, &mut auxiliary.scalars[COMPOSITION].held_inflow),
    ];
    if let Some(level_set) = &mut latest.interface {
        arrays.push(("distance", Nodes, &mut level_set.distance));
    }
    if let Some(Ambient { density, interface }) = ambient {
        arrays.push(("ambient_density", of_scalars, density));
        if let Some((level_set, _)) = interface {
            arrays.push(("ambient_distance", Nodes, &mut level_set.distance));
        }
    }
    if let Some(pressure) = &mut auxiliary.hydrostatic {
        arrays.push((HYDROSTATIC, Nodes, &mut pressure.potential));
    }
    let mut arrays =
        Vec::from_iter(arrays.into_iter().map(|(name, at, values)| (name.into(), at, values)));
    let suffix =
        |k: usize| k.checked_sub(1).map_or(String::new(), |phase| format!("{OF_PHASE}{phase}"));
    for (prefix, flow) in [("", &mut latest.flow), ("previous_", &mut previous.flow)] {
        for (k, (velocity, pressure)) in flow.splits_mut().enumerate() {
            arrays.push((format!("{prefix}velocity{}", suffix(k)), Nodes, velocity));
            arrays.push((format!("{prefix}pressure{}", suffix(k)), Vertices, pressure));
        }
    }
    for (k, pressure) in earlier_pressures.iter_mut().enumerate() {
        arrays.push((format!("earlier_pressure{}", suffix(k)), Vertices, pressure));
    }
    let levels = latest.named.iter_mut().zip(&mut previous.named);
    for (k, ((latest, previous), history)) in levels.zip(&mut auxiliary.named).enumerate() {
        arrays.push((format!("scalar_{k}"), Nodes, &mut latest[..]));
        arrays.push((format!("previous_scalar_{k}"), Nodes, previous));
        arrays.push((
            format!("held_scalar_{k}"),
            PermeablePoints,
            &mut history.transport.held_inflow,
        ));
    }
    let array = |(name, location, values): (_, _, &'a mut [f64])| {
        let width = match location {
            Nodes => values.len() / grid.quadratic.len(),
            Vertices => values.len() / grid.linear.len(),
            PermeablePoints => any_rank(!values.is_empty()).into(),
        };
        Array { name, location, width, values }
    };
    arrays.into_iter().map(array).collect()
}
