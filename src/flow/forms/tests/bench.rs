//! A small mesh with random fields, and the plain sums to compare the forms with.

use crate::case::Inertia;
use crate::fem::plain::{PlainPoint, face_points, random, volume_points};
use crate::fem::{FlowField, Grid, PointField, ScalarField, ScalarView, SurfacePoint};
use crate::flow::forms::{
    LeftOut, Linearisation, Momentum, Past, PressureCorrection, RelativeMassFlux,
};
use crate::formula::{Formula, Variable};
use crate::interface::CapillaryForce;
use crate::linalg::{Matrix, Point, ScalarAndGradient, VectorAndGradient};
use crate::mesh::Forest;
use crate::mesh::{Axis, Grading, Shape, Symmetry, box_mesh};
use crate::parallel::InstructionSet;
use crate::sampling::{Fields, Forcing, Sampled};

pub const RATE: f64 = 7.0;
pub const GRAVITY: Point = crate::linalg::Vector([0.3, -2.0, 0.7]);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Distortion {
    None,
    Shear,
    Random,
    /// Randomly curved, and then randomly refined.
    Hanging,
}

pub struct Bench {
    pub grid: Grid,
    pub shape: Shape,
    pub distortion: Distortion,
    pub inside: Vec<PlainPoint>,
    pub on_open: Vec<PlainPoint>,
    pub open: Vec<SurfacePoint>,
    pub density: ScalarField,
    pub old_density: ScalarField,
    pub advecting: Vec<f64>,
    pub old_velocity: Vec<f64>,
    pub pressure: Vec<f64>,
    pub potential: Vec<f64>,
    pub viscosity: Sampled,
}

/// A viscosity that is a polynomial of the highest degree whose gradient the element finds exactly,
/// with that gradient.
pub fn viscosity(
    shape: Shape,
    density: ScalarAndGradient<f64, 3>,
    position: Point,
) -> ScalarAndGradient<f64, 3> {
    let ScalarAndGradient { value, gradient } = density;
    match shape.is_simplex() {
        true => ScalarAndGradient { value: 2.0 * value, gradient: gradient * 2.0 },
        false => ScalarAndGradient {
            value: value * value + position[0],
            gradient: gradient * (2.0 * value) + Point::padded(&[1.0]),
        },
    }
}

pub fn for_every_bench(test: impl Fn(&Bench)) {
    let plane = [Shape::Quadrilateral, Shape::Triangle].into_iter();
    let revolved =
        plane.flat_map(|shape| [(shape, Symmetry::Axisymmetric), (shape, Symmetry::Swirling)]);
    for shape in Shape::ALL.map(|shape| (shape, Symmetry::None)).into_iter().chain(revolved) {
        for distortion in
            [Distortion::None, Distortion::Shear, Distortion::Random, Distortion::Hanging]
        {
            for instructions in InstructionSet::available() {
                test(&Bench::new(shape, distortion, instructions));
            }
        }
    }
}

impl Bench {
    pub fn new(
        (shape, symmetry): (Shape, Symmetry),
        distortion: Distortion,
        instructions: InstructionSet,
    ) -> Self {
        // No count fills its last batch.
        let cells = [&[5, 3][..], &[3, 2, 2], &[3, 3], &[3, 2, 1]][shape as usize];
        let axis = |&cells| Axis { lower: 0.0, upper: 1.0, cells, grading: Grading::Ends(1.5) };
        let mut mesh = box_mesh(
            &cells.iter().map(|n| axis(n).coordinates(1)).collect::<Vec<_>>(),
            shape.is_simplex(),
        );
        let shifts = random(1, 3 * mesh.positions.len(), -0.012, 0.012);
        for (position, shift) in mesh.positions.iter_mut().zip(shifts.chunks(3)) {
            match distortion {
                _ if symmetry.is_on_axis(*position) => {}
                Distortion::None => {}
                Distortion::Shear => position[0] += 0.4 * position[1] - 0.2 * position[2],
                Distortion::Random | Distortion::Hanging => {
                    *position += Point::padded(&shift[..cells.len()])
                }
            }
        }
        if distortion == Distortion::Hanging {
            let forest = Forest::new(mesh.into(), &[]);
            mesh = forest
                .mesh(&forest.random_tree(2, if shape.dimension() == 2 { 2 } else { 1 }, 12), 0);
            assert!(!mesh.refinement.transitions.is_empty());
        }
        let faces = [&mesh.boundaries[1].faces[..], &mesh.boundaries[2].faces].concat();
        let mut grid = Grid::new(mesh.into(), symmetry, &[]);
        grid.instructions = instructions;

        let (scalars, velocities) = (grid.linear.len(), grid.velocity_len());
        let formula = match shape.is_simplex() {
            true => Formula::from(Variable::Density) * 2.0,
            false => Formula::from(Variable::Density) * Variable::Density + Variable::Position(0),
        };
        let mut bench = Self {
            shape,
            distortion,
            inside: volume_points(&grid),
            on_open: face_points(&grid, &faces),
            open: faces.iter().flat_map(|&face| grid.surface_points(face)).collect(),
            density: ScalarField::new(&grid.linear, random(2, scalars, 1.0, 3.0)),
            old_density: ScalarField::new(&grid.linear, random(3, scalars, 1.0, 3.0)),
            advecting: random(4, velocities, -1.0, 1.0),
            old_velocity: random(5, velocities, -1.0, 1.0),
            pressure: random(6, scalars, -1.0, 1.0),
            potential: random(8, grid.quadratic.len(), -1.0, 1.0),
            viscosity: Sampled::new(&grid, &[formula], 0.0),
            grid,
        };
        let (density, velocity, pressure) =
            (bench.density.view(), &bench.advecting, ScalarView::linear(&bench.pressure));
        bench
            .viscosity
            .update(
                &bench.grid,
                Fields { composition: density, density, velocity, pressure, ..Fields::empty(0.0) },
            )
            .unwrap();
        bench
    }

    pub fn again(&self) -> Self {
        Self::new((self.shape, self.grid.symmetry), self.distortion, self.grid.instructions)
    }

    pub fn mu(&self, at: &PlainPoint) -> f64 {
        viscosity(self.shape, at.scalar(&self.density), at.position).value
    }

    /// The operator, the load, and `load − A x` in double precision.
    pub fn linearise(
        &self,
        past: Past,
        full_stress: bool,
        x: &[f64],
    ) -> (Momentum, Vec<f64>, Vec<f64>) {
        self.linearise_with((Inertia::Paper, RelativeMassFlux::None, None), past, full_stress, x)
    }

    pub fn linearise_with(
        &self,
        (inertia, relative_flux, tension): (Inertia, RelativeMassFlux, Option<CapillaryForce>),
        past: Past,
        full_stress: bool,
        x: &[f64],
    ) -> (Momentum, Vec<f64>, Vec<f64>) {
        let at_open = |at: &SurfacePoint| {
            let density = ScalarAndGradient {
                value: at.scalar(self.density.view()),
                ..ScalarAndGradient::zero()
            };
            viscosity(self.shape, density, at.position).value
        };
        let data = Linearisation {
            left_out: LeftOut::default(),
            inertia,
            relative_flux,
            tension,
            rate: RATE,
            density: self.density.view(),
            advecting: &self.advecting,
            viscosity: Some(&self.viscosity.values),
            open_viscosity: &self.open.iter().map(at_open).collect::<Vec<_>>(),
            resistance: &[],
            full_stress,
            damps_divergence: false,
            damps_waves: None,
            has_implicit_coriolis: false,
            corrected_density: 0.0,
            past,
            hydrostatic: Some(&self.potential),
            gravity: Forcing::Uniform(GRAVITY),
            body_force: Forcing::Uniform(Point::zero()),
        };
        let mut operator = Momentum::new(&self.grid);
        let (mut load, mut residual) = (vec![1.0; self.advecting.len()], vec![1.0; x.len()]);
        data.evaluate(&self.grid, &self.open, &mut operator, x, [&mut load, &mut residual]);
        let mut again = residual.clone();
        data.residual(&self.grid, &self.open, &operator, 1.0, x, &mut again);
        assert_eq!(again, residual);
        let (unbalanced, mut at_rest) = (load.clone(), x.to_vec());
        at_rest[..load.len()].fill(0.0);
        data.residual(&self.grid, &self.open, &operator, 1.0, &at_rest, &mut again);
        assert_eq!(again[..load.len()], unbalanced);
        // Without a pressure, nothing of the load is balanced.
        data.residual(
            &self.grid,
            &self.open,
            &operator,
            1.0,
            &at_rest[..unbalanced.len()],
            &mut load,
        );
        (operator, load, residual)
    }

    /// The projected velocity `û` at the kernels' points, and a function that gives it at a plain
    /// point.
    pub fn end_of_step(&self) -> (PointField<f64>, impl Fn(&PlainPoint) -> Point) {
        let Self { grid, density, old_density, pressure, old_velocity, .. } = self;
        let mut flow = FlowField::new(grid, old_velocity);
        flow.pressure_mut().copy_from_slice(pressure);
        let mut field = PointField::new(grid, grid.velocity_components());
        let correction = PressureCorrection {
            density: density.view(),
            old_density: old_density.view(),
            old_pressure: old_density,
        };
        correction.project(grid, 0.1, &flow, &mut field);
        (field, move |at: &PlainPoint| {
            let (rho, old) = (at.scalar(density).value, at.scalar(old_density));
            let change = at.scalar(pressure).gradient * rho.recip()
                - old.gradient * (rho * old.value).sqrt().recip();
            at.velocity(old_velocity).value - change * 0.1
        })
    }

    /// `∫ term(w)` for each velocity shape function.
    pub fn against_velocities(
        &self,
        points: &[PlainPoint],
        term: impl Fn(&PlainPoint, VectorAndGradient<f64, 3>) -> f64,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.advecting.len()];
        for at in points {
            at.vector_shapes().for_each(|(i, w)| sums[i] += at.weight * term(at, w));
        }
        sums
    }

    /// `∫ term(q)` for each linear shape function.
    pub fn against_scalars(
        &self,
        points: &[PlainPoint],
        term: impl Fn(&PlainPoint, ScalarAndGradient<f64, 3>) -> f64,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.density.len()];
        for at in points {
            at.linear.iter().for_each(|&(i, q)| sums[i] += at.weight * term(at, q));
        }
        sums
    }

    /// Every entry of the coupled operator, velocities first.
    pub fn dense_operator(&self, full_stress: bool) -> Vec<Vec<f64>> {
        let (velocities, size) = (self.advecting.len(), self.advecting.len() + self.density.len());
        let mut matrix = vec![vec![0.0; size]; size];
        for at in self.inside.iter().chain(&self.on_open) {
            let (rho, mu) = (at.scalar(&self.density).value, self.mu(at));
            let (flux, inside) =
                (at.velocity(&self.advecting).value * rho, at.normal == Point::zero());
            for (i, w) in at.vector_shapes() {
                for (j, u) in at.vector_shapes() {
                    let convection =
                        u.gradient.dot(flux).dot(w.value) - w.gradient.dot(flux).dot(u.value);
                    let entry = match inside {
                        true => {
                            RATE * rho * u.value.dot(w.value)
                                + convection / 2.0
                                + mu * u.gradient.contract(w.gradient)
                        }
                        false => flux.dot(at.normal) * u.value.dot(w.value) / 2.0,
                    };
                    let transposed = match inside {
                        true => u.gradient.transpose().contract(w.gradient),
                        false => -(u.gradient.transpose().dot(at.normal)
                            - at.normal * u.gradient.trace())
                        .dot(w.value),
                    };
                    matrix[i][j] += at.weight * (entry + f64::from(full_stress) * mu * transposed);
                }
                for &(j, p) in at.linear.iter().filter(|_| inside) {
                    matrix[i][velocities + j] -= at.weight * p.value * w.gradient.trace();
                    matrix[velocities + j][i] -= at.weight * p.value * w.gradient.trace();
                }
            }
        }
        matrix
    }

    #[track_caller]
    pub fn assert_equal<T: Copy + Into<f64>>(&self, computed: &[T], expected: &[f64]) {
        let tolerance = if size_of::<T>() == 8 { 1e-12 } else { 5e-6 };
        let size = expected.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        assert!(size > 0.0 && computed.len() == expected.len());
        for (&computed, expected) in computed.iter().zip(expected) {
            let error = (computed.into() - expected).abs() / size;
            let bench = (self.shape, self.grid.symmetry, self.distortion, self.grid.instructions);
            assert!(error < tolerance, "{bench:?}: off by {error:e}");
        }
    }

    /// Compares a matrix, applied to the pressure, with `∫ form(p, q)`.
    #[track_caller]
    pub fn assert_matrix(
        &self,
        matrix: &Matrix,
        form: impl Fn(&PlainPoint, ScalarAndGradient<f64, 3>, ScalarAndGradient<f64, 3>) -> f64,
    ) {
        let term = |at: &PlainPoint, q| form(at, at.scalar(&self.pressure), q);
        self.assert_equal(
            &image(matrix, &self.pressure),
            &self.against_scalars(&self.inside, term),
        );
    }
}

pub fn image(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    matrix.apply(x, &mut y);
    y
}

pub fn in_single(x: &[f64]) -> Vec<f32> {
    x.iter().map(|&x| x as f32).collect()
}

pub fn plus(a: Vec<f64>, b: Vec<f64>) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}
