//! The pressure that an outflow applies, so that a tank at rest does not drain: that of the initial
//! density under the present gravity. It is zero at the highest open point.

use super::Boundary;
use crate::case::{InputResult, Key, Keyed};
use crate::fem::{
    Cells, Element, Grid, Kernel, LevelSet, LinearAssembler, Location, ScalarField, ScalarView,
    assemble_poisson,
};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::vector::{add, shift};
use crate::linalg::{Matrix, Point, ScalarAndGradient};
use crate::mesh::Face;
use crate::parallel::{Real, agreed, min_over_ranks};
use crate::physics::Mixture;
use crate::sampling::{Data, Fields, Forcing, Sampled, ValidRange};
use crate::solvers::{ScalarKind, ScalarSolver};

/// How much more the fit counts along open faces than inside the domain.
const OPEN_WEIGHT: f64 = 1e4;

/// The fluid outside the outflows.
#[derive(Clone)]
pub struct Ambient {
    pub density: ScalarField,
    /// A sharp interface, with the fluids on its sides.
    pub interface: Option<(LevelSet, Mixture)>,
}

impl Ambient {
    /// The mean density between two of a cell's nodes, which have these `densities`.
    fn mean_density(&self, grid: &Grid, nodes: [u32; 2], densities: [f64; 2]) -> f64 {
        let Some((level_set, mixture)) = &self.interface else {
            return (densities[0] + densities[1]) / 2.0;
        };
        mixture.density_at(share_inside(
            nodes.map(|node| level_set.distance[grid.quadratic.unknown(node)]),
        ))
    }

    /// With a sharp interface, the mean density between a `node` of a cell and a point in that.
    pub(super) fn mean_density_to(&self, grid: &Grid, node: u32, at: Location) -> f64 {
        let (level_set, mixture) = self.interface.as_ref().expect("the interface is sharp");
        let from = level_set.distance[grid.quadratic.unknown(node)];
        let to = if level_set.is_cut[at.cell] { level_set.at(grid, at).value } else { from };
        mixture.density_at(share_inside([from, to]))
    }
}

/// The share of a line that lies inside an interface, from the distances at its ends.
fn share_inside([a, b]: [f64; 2]) -> f64 {
    (a.max(0.0) + b.max(0.0)) / (a.abs() + b.abs())
}

pub enum OutflowPressure {
    /// Pressures at the open nodes, each with a factor that depends on time alone.
    Modes(Vec<Vec<f64>>, Data),
    /// A fit that is solved again at each time, for a gravity that varies in both place and time.
    Refitted(Box<Fit>, Vec<Formula>),
}

impl OutflowPressure {
    pub fn new(
        grid: &Grid,
        boundary: &Boundary,
        ambient: &Ambient,
        gravity: &Keyed<Vec<Formula>>,
    ) -> InputResult<Self> {
        let open = boundary.entries.iter().filter(|(entry, _)| entry.condition.is_open());
        let open = open.flat_map(|(_, faces)| faces).copied().collect();
        let (mut fit, program) =
            (Fit::new(grid, open, &boundary.open.nodes, ambient), Program::new(&gravity.value));
        if !program.uses(|variable| variable == Variable::Time) {
            let one = Keyed { key: gravity.key.clone(), value: 1.0.into() };
            let modes = vec![fit.solve(grid, &gravity.value, 0.0)?];
            return Ok(Self::Modes(modes, Data::scalar(&one, ValidRange::Finite)));
        }
        if program.uses(|variable| variable != Variable::Time) {
            return Ok(Self::Refitted(Box::new(fit), gravity.value.clone()));
        }
        let axes = 0..grid.velocity_components();
        let unit = |axis| Vec::from_iter(axes.clone().map(|other| f64::from(other == axis).into()));
        let modes = axes.clone().map(|axis| fit.solve(grid, &unit(axis), 0.0));
        Ok(Self::Modes(modes.collect::<InputResult<_>>()?, Data::vector(gravity)))
    }

    /// Sets the pressure at each open node.
    pub fn evaluate(&mut self, grid: &Grid, time: f64, pressures: &mut [f64]) -> InputResult<()> {
        match self {
            Self::Modes(modes, factors) => {
                pressures.fill(0.0);
                factors.evaluate(grid, (1, |_| Point::zero()), time, |_, mode, factor| {
                    add(pressures, factor, &modes[mode])
                })?;
            }
            Self::Refitted(fit, gravity) => {
                pressures.copy_from_slice(&fit.solve(grid, gravity, time)?)
            }
        }
        let at_top = min_over_ranks(pressures.iter().copied().fold(f64::INFINITY, f64::min));
        shift(pressures, -at_top);
        Ok(())
    }
}

/// The best fit to `∇P = ρg`, which is exact for layers. Along the open faces it follows their own
/// density, whatever floats nearby, and the interior only links separate openings.
pub struct Fit {
    open: Vec<Face>,
    nodes: Vec<usize>,
    ambient: Ambient,
    /// Pairs of vertices, with the weight of their difference in the fit: those of open faces, and
    /// with a sharp interface those of all cells.
    edges: Vec<([u32; 2], f64)>,
    matrix: Matrix,
    solver: ScalarSolver,
}

impl Fit {
    fn new(grid: &Grid, open: Vec<Face>, nodes: &[usize], ambient: &Ambient) -> Self {
        let (size, mut matrix) = (grid.linear.len(), grid.linear_matrix());
        assemble_poisson(grid, ScalarView::linear(&vec![1.0; size]), &mut matrix);
        let mut diagonal: Vec<_> = (0..size).map(|i| matrix.diagonal(i)).collect();
        grid.linear.update_ghosts(&mut diagonal);
        let mut groups = Vec::from_iter(
            open.iter().map(|&face| (Vec::from_iter(grid.mesh.face_vertices(face)), OPEN_WEIGHT)),
        );
        // A linear pressure cannot follow the kink at a sharp interface, but its differences can.
        if ambient.interface.is_some() {
            matrix = grid.linear_matrix();
            groups.extend(
                (0..grid.mesh.cells()).map(|cell| (grid.mesh.vertices(cell).collect(), 1.0)),
            );
        }
        let mut edges = Vec::new();
        for (vertices, factor) in &mut groups {
            vertices.iter_mut().for_each(|node| *node = grid.linear.hanging.stand_in(*node));
            let (vertices, factor) = (&*vertices, *factor);
            for ends in vertices
                .iter()
                .flat_map(|&a| vertices.iter().filter(move |&&b| a < b).map(move |&b| [a, b]))
            {
                let [i, j] = ends.map(|node| grid.linear.unknown(node));
                let weight = factor * diagonal[i].max(diagonal[j]);
                for (row, other) in [(j, i), (i, j)] {
                    *matrix.entry_mut(row, row) += weight;
                    *matrix.entry_mut(row, other) -= weight;
                }
                edges.push((ends, weight));
            }
        }
        let solver = ScalarSolver::new(ScalarKind::Elliptic { singular: true });
        Self { open, nodes: nodes.into(), ambient: ambient.clone(), edges, matrix, solver }
    }

    /// The fitted pressure at the open nodes, up to a constant.
    fn solve(&mut self, grid: &Grid, gravity: &[Formula], time: f64) -> InputResult<Vec<f64>> {
        let unsolved = || {
            let help = "give the open boundaries a { pressure = .. } instead of \"outflow\"";
            Key::of("boundary").error("no hydrostatic pressure was found for the outflow", help)
        };
        let mut sampled = Sampled::new(grid, gravity, f64::NEG_INFINITY);

        agreed(sampled.update(grid, Fields::empty(time)).map_err(|_| unsolved()))?;
        let [mut load, mut pressure] = [(); 2].map(|()| vec![0.0; grid.linear.len()]);
        let Ambient { density, interface } = &self.ambient;
        if interface.is_none() {
            assemble_weight_load(
                grid,
                density.view(),
                Forcing::Varying(&sampled.values),
                &mut load,
            );
        }

        let rise = |ends: [(u32, f64); 2]| {
            let (nodes, densities) = (ends.map(|end| end.0), ends.map(|end| end.1));
            let [from, to] = nodes.map(|node| grid.mesh.position(node));
            let (middle, mut gravity) = ((from + to) * 0.5, Point::zero());
            sampled.program.evaluate_at(1, |_| middle.0, time, |_, axis, g| gravity[axis] = g);
            self.ambient.mean_density(grid, nodes, densities) * gravity.dot(to - from)
        };

        let vertex = |node| (node, density[grid.space(density.degree()).unknown(node)]);
        for &(ends, weight) in &self.edges {
            let ([i, j], rise) =
                (ends.map(|node| grid.linear.unknown(node)), rise(ends.map(vertex)));
            load[i] -= weight * rise;
            load[j] += weight * rise;
        }
        self.solver
            .solve(grid, &self.matrix, &mut load, &mut pressure, 1e-14)
            .map_err(|_| unsolved())?;

        // Between the vertices, the mean of the pressures that follow from each.
        let mut at_nodes = vec![0.0; grid.quadratic.len()];
        for &Face { cell, side } in &self.open {
            let (shape, nodes) = (grid.mesh.shape(cell), grid.mesh.nodes(cell));
            for local in shape.side_nodes(side).filter(|&k| !grid.quadratic.hangs(nodes[k])) {
                let parents = shape.parents()[local]
                    .iter()
                    .map(|&parent| grid.linear.hanging.stand_in(nodes[parent]));
                let mean = |of: &dyn Fn(u32) -> f64| {
                    parents.clone().map(of).sum::<f64>() / parents.len() as f64
                };
                let here = (nodes[local], mean(&|parent| vertex(parent).1));
                at_nodes[grid.quadratic.unknown(nodes[local])] = mean(&|parent| {
                    pressure[grid.linear.unknown(parent)] + rise([vertex(parent), here])
                });
            }
        }
        grid.quadratic.update_ghosts(&mut at_nodes);
        Ok(self.nodes.iter().map(|&node| at_nodes[node]).collect())
    }
}

/// `(ρg, ∇q)`, the right side for the pressure that bears the fluid's weight.
fn assemble_weight_load(grid: &Grid, density: ScalarView, gravity: Forcing, load: &mut [f64]) {
    grid.run(&WeightLoad { density, gravity }, LinearAssembler::new(load));
}

struct WeightLoad<'a> {
    density: ScalarView<'a>,
    gravity: Forcing<'a>,
}

impl Kernel for WeightLoad<'_> {
    type Scalar = f64;
    type Output<'a> = LinearAssembler<'a, f64>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let (density, mut load) = (cells.scalar_values(self.density), cells.blank_scalar());
        for point in cells.points() {
            let weight = self.gravity.at(&point) * density[point.index];
            load.test(&point, ScalarAndGradient { value: R::zero(), gradient: weight });
        }
        sums.add(cells, &mut load);
    }
}
