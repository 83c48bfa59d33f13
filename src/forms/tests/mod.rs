//! Each form against a plain assembly of its equation, on straight, sheared and randomly curved
//! cells, with every instruction set that the processor has.

mod two_fluids;

use super::*;
use crate::case::{Inertia, TransportMethod};
use crate::fem::plain::{PlainPoint, face_points, random, volume_points};
use crate::fem::{Diffusion, Grid, Jet, PointField, SurfacePoint, VectorJet};
use crate::formula::{Formula, Variable};
use crate::linalg::{Matrix, Point};
use crate::mesh::{Axis, Grading, Shape, box_mesh};
use crate::parallel::InstructionSet;

const RATE: f64 = 7.0;
const GRAVITY: Point = crate::linalg::Vector([0.3, -2.0, 0.7]);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Distortion {
    None,
    Shear,
    Random,
}

struct Bench {
    grid: Grid,
    shape: Shape,
    distortion: Distortion,
    inside: Vec<PlainPoint>,
    on_open: Vec<PlainPoint>,
    open: Vec<SurfacePoint>,
    density: Vec<f64>,
    old_density: Vec<f64>,
    wind: Vec<f64>,
    old_velocity: Vec<f64>,
    pressure: Vec<f64>,
    potential: Vec<f64>,
    viscosity: Sampled,
}

/// A polynomial of the highest degree whose gradient the element finds exactly, with that gradient.
fn viscosity(shape: Shape, density: Jet<f64, 3>, position: Point) -> Jet<f64, 3> {
    let Jet { value, gradient } = density;
    match shape.is_simplex() {
        true => Jet { value: 2.0 * value, gradient: gradient * 2.0 },
        false => Jet {
            value: value * value + position[0],
            gradient: gradient * (2.0 * value) + Point::padded(&[1.0]),
        },
    }
}

fn for_every_bench(test: impl Fn(&Bench)) {
    for shape in Shape::ALL {
        for distortion in [Distortion::None, Distortion::Shear, Distortion::Random] {
            for instructions in InstructionSet::available() {
                test(&Bench::new(shape, distortion, instructions));
            }
        }
    }
}

impl Bench {
    fn new(shape: Shape, distortion: Distortion, instructions: InstructionSet) -> Self {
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
                Distortion::None => {}
                Distortion::Shear => position[0] += 0.4 * position[1] - 0.2 * position[2],
                Distortion::Random => *position += Point::padded(&shift[..cells.len()]),
            }
        }
        let faces = [&mesh.boundaries[1].faces[..], &mesh.boundaries[2].faces].concat();
        let mut grid = Grid::new(mesh.into(), &[]);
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
            density: random(2, scalars, 1.0, 3.0),
            old_density: random(3, scalars, 1.0, 3.0),
            wind: random(4, velocities, -1.0, 1.0),
            old_velocity: random(5, velocities, -1.0, 1.0),
            pressure: random(6, scalars, -1.0, 1.0),
            potential: random(8, grid.quadratic.len(), -1.0, 1.0),
            viscosity: Sampled::new(&grid, &[formula], 0.0),
            grid,
        };
        let (density, velocity, pressure) = (&bench.density, &bench.wind, &bench.pressure);
        bench
            .viscosity
            .update(
                &bench.grid,
                Fields { time: 0.0, composition: density, density, velocity, pressure },
            )
            .unwrap();
        bench
    }

    fn again(&self) -> Self {
        Self::new(self.shape, self.distortion, self.grid.instructions)
    }

    fn mu(&self, at: &PlainPoint) -> f64 {
        viscosity(self.shape, at.scalar(&self.density), at.position).value
    }

    /// The operator, the load, and `load − A x` in double precision.
    fn linearise(
        &self,
        past: Past,
        full_stress: bool,
        x: &[f64],
    ) -> (Momentum, Vec<f64>, Vec<f64>) {
        self.linearise_with((Inertia::Paper, Slippage::None, None), past, full_stress, x)
    }

    fn linearise_with(
        &self,
        (inertia, slippage, tension): (Inertia, Slippage, Option<Tension>),
        past: Past,
        full_stress: bool,
        x: &[f64],
    ) -> (Momentum, Vec<f64>, Vec<f64>) {
        let at_open = |at: &SurfacePoint| {
            let density = Jet { value: at.scalar(&self.density), ..Jet::zero() };
            viscosity(self.shape, density, at.position).value
        };
        let data = Linearisation {
            inertia,
            slippage,
            tension,
            rate: RATE,
            density: &self.density,
            wind: &self.wind,
            viscosity: Some(&self.viscosity.values),
            open_viscosity: &self.open.iter().map(at_open).collect::<Vec<_>>(),
            resistance: &[],
            full_stress,
            damps_divergence: false,
            damps_waves: None,
            past,
            balance: Some(&self.potential),
            gravity: Forcing::Uniform(GRAVITY),
            body_force: Forcing::Uniform(Point::zero()),
        };
        let mut operator = Momentum::new(&self.grid);
        let (mut load, mut residual) = (vec![1.0; self.wind.len()], vec![1.0; x.len()]);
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

    /// `û`, and the same at a plain point.
    fn end_of_step(&self) -> (PointField<f64>, impl Fn(&PlainPoint) -> Point) {
        let Self { grid, density, old_density, pressure, old_velocity, .. } = self;
        let mut field = PointField::new(grid, grid.dimension());
        let correction = PressureCorrection { density, old_density, old_pressure: old_density };
        correction.project(grid, 0.1, (old_velocity, pressure), &mut field);
        (field, move |at: &PlainPoint| {
            let (rho, old) = (at.scalar(density).value, at.scalar(old_density));
            let change = at.scalar(pressure).gradient * rho.recip()
                - old.gradient * (rho * old.value).sqrt().recip();
            at.velocity(old_velocity).value - change * 0.1
        })
    }

    /// `∫ term(w)` for each velocity shape function.
    fn against_velocities(
        &self,
        points: &[PlainPoint],
        term: impl Fn(&PlainPoint, VectorJet<f64, 3>) -> f64,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.wind.len()];
        for at in points {
            at.vector_shapes().for_each(|(i, w)| sums[i] += at.weight * term(at, w));
        }
        sums
    }

    /// `∫ term(q)` for each linear shape function.
    fn against_scalars(
        &self,
        points: &[PlainPoint],
        term: impl Fn(&PlainPoint, Jet<f64, 3>) -> f64,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.density.len()];
        for at in points {
            at.linear.iter().for_each(|&(i, q)| sums[i] += at.weight * term(at, q));
        }
        sums
    }

    /// Every entry of the coupled operator, velocities first.
    fn dense_operator(&self, full_stress: bool) -> Vec<Vec<f64>> {
        let (velocities, size) = (self.wind.len(), self.wind.len() + self.density.len());
        let mut matrix = vec![vec![0.0; size]; size];
        for at in self.inside.iter().chain(&self.on_open) {
            let (rho, mu) = (at.scalar(&self.density).value, self.mu(at));
            let (flux, inside) = (at.velocity(&self.wind).value * rho, at.normal == Point::zero());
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
    fn assert_equal<T: Copy + Into<f64>>(&self, computed: &[T], expected: &[f64]) {
        let tolerance = if size_of::<T>() == 8 { 1e-12 } else { 5e-6 };
        let size = expected.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        assert!(size > 0.0 && computed.len() == expected.len());
        for (&computed, expected) in computed.iter().zip(expected) {
            let error = (computed.into() - expected).abs() / size;
            let bench = (self.shape, self.distortion, self.grid.instructions);
            assert!(error < tolerance, "{bench:?}: off by {error:e}");
        }
    }

    /// Compares a matrix, applied to the pressure, with `∫ form(p, q)`.
    #[track_caller]
    fn assert_matrix(
        &self,
        matrix: &Matrix,
        form: impl Fn(&PlainPoint, Jet<f64, 3>, Jet<f64, 3>) -> f64,
    ) {
        let term = |at: &PlainPoint, q| form(at, at.scalar(&self.pressure), q);
        self.assert_equal(
            &image(matrix, &self.pressure),
            &self.against_scalars(&self.inside, term),
        );
    }
}

fn image(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    matrix.apply(x, &mut y);
    y
}

fn rounded(x: &[f64]) -> Vec<f32> {
    x.iter().map(|&x| x as f32).collect()
}

fn plus(a: Vec<f64>, b: Vec<f64>) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

#[test]
fn matrix_free_operators_equal_the_assembled_matrix() {
    assert_operators_equal_the_matrix(false);
    assert_operators_equal_the_matrix(true);
}

fn assert_operators_equal_the_matrix(full_stress: bool) {
    for_every_bench(|bench| {
        let (matrix, velocities) = (bench.dense_operator(full_stress), bench.wind.len());
        let product = |x: &[f64]| -> Vec<f64> {
            matrix[..x.len()]
                .iter()
                .map(|row| row.iter().zip(x).map(|(a, x)| a * x).sum())
                .collect()
        };

        for size in [velocities, matrix.len()] {
            let x = random(7, size, -1.0, 1.0);
            let (single, load, residual) = bench.linearise(Past::Frozen, full_stress, &x);
            let y: Vec<_> = (0..size).map(|i| load.get(i).unwrap_or(&0.0) - residual[i]).collect();
            let mut rounded_y = vec![1.0; size];
            single.apply(&bench.grid, &bench.open, &rounded(&x), &mut rounded_y);
            let expected = product(&x);
            for block in
                [0..velocities, velocities..size].into_iter().filter(|block| !block.is_empty())
            {
                bench.assert_equal(&y[block.clone()], &expected[block.clone()]);
                bench.assert_equal(&rounded_y[block.clone()], &expected[block]);
            }
        }

        let mut force = vec![1.0; velocities];
        Momentum::pressure_force(&bench.grid, &rounded(&bench.pressure), &mut force);
        let pressure_alone = [vec![0.0; velocities], bench.pressure.clone()].concat();
        bench.assert_equal(&force, &product(&pressure_alone)[..velocities]);
    });
}

#[test]
fn the_preconditioners_parts_equal_their_forms() {
    for_every_bench(|bench| {
        let (grid, rho) = (&bench.grid, |at: &PlainPoint| at.scalar(&bench.density).value);
        let (operator, ..) = bench.linearise(Past::Frozen, false, &bench.wind);
        let of_coarsened = rounded(&image(&operator.coarsened(grid), &bench.pressure));
        let expected = bench.against_scalars(&bench.inside, |at, w| {
            let u = at.scalar(&bench.pressure);
            let flux = at.velocity(&bench.wind).value * rho(at);
            let convection =
                (flux.dot(u.gradient) * w.value - flux.dot(w.gradient) * u.value) / 2.0;
            RATE * rho(at) * u.value * w.value
                + convection
                + bench.mu(at) * u.gradient.dot(w.gradient)
        });
        bench.assert_equal(&of_coarsened, &expected);
        let mut matrix = grid.linear_matrix();
        assemble_viscous_mass(grid, &bench.viscosity.values, &mut matrix);
        bench.assert_matrix(&matrix, |at, p, q| p.value * q.value / bench.mu(at));
        bench.assert_equal(
            &nodal_volumes(grid, &grid.linear),
            &bench.against_scalars(&bench.inside, |_, q| q.value),
        );

        let at_rest = Bench { wind: vec![0.0; bench.wind.len()], ..bench.again() };
        let (single, ..) = at_rest.linearise(Past::Frozen, false, &bench.wind);
        let mut diagonal = vec![0.0; grid.quadratic.len()];
        single.diagonal(grid, &mut diagonal);
        let expected = bench.against_velocities(&bench.inside, |at, w| {
            RATE * rho(at) * w.value.dot(w.value) + bench.mu(at) * w.gradient.contract(w.gradient)
        });
        bench.assert_equal(
            &diagonal,
            &expected.into_iter().step_by(grid.dimension()).collect::<Vec<_>>(),
        );
    });
}

#[test]
fn the_momentum_load_equals_its_form() {
    for_every_bench(|bench| {
        let Bench { density, old_density, old_velocity, pressure, wind, .. } = bench;
        let expected = |past: &dyn Fn(&PlainPoint, f64, f64) -> Point| {
            let inside = bench.against_velocities(&bench.inside, |at, w| {
                let (rho, a) = (at.scalar(density).value, at.velocity(wind).gradient);
                let explicit = a.transpose().contract(w.gradient) - a.trace() * w.gradient.trace();
                let past = past(at, rho, at.scalar(old_density).value);
                let slope = viscosity(bench.shape, at.scalar(density), at.position).gradient;
                (past + GRAVITY * rho - at.quadratic_scalar(&bench.potential).gradient
                    + slope * a.trace())
                .dot(w.value)
                    - bench.mu(at) * explicit
            });
            let on_open = bench.against_velocities(&bench.on_open, |at, w| {
                let a = at.velocity(wind).gradient;
                let stress = a.transpose().dot(at.normal) - at.normal * a.trace();
                bench.mu(at) * stress.dot(w.value)
            });
            plus(inside, on_open)
        };

        let levels = [(4.0, &old_density[..], &old_velocity[..]), (-1.0, &density[..], &wind[..])];
        let of_levels = expected(&|at, rho, old| {
            at.velocity(old_velocity).value * (4.0 * (rho * old).sqrt())
                - at.velocity(wind).value * rho
        });
        bench.assert_equal(&bench.linearise(Past::Levels(&levels), false, wind).1, &of_levels);

        let (end_of_step, plain_end_of_step) = bench.end_of_step();
        let projected =
            Past::Projected { density: old_density, end_of_step: &end_of_step, pressure };
        let of_projected = expected(&|at, rho, old| {
            plain_end_of_step(at) * (RATE * (rho * old).sqrt())
                - at.scalar(pressure).gradient * (rho / old).sqrt()
        });
        bench.assert_equal(&bench.linearise(projected, false, wind).1, &of_projected);
    });
}

#[test]
fn the_pressure_problem_equals_its_form() {
    for_every_bench(|bench| {
        let Bench { grid, density, old_density, pressure, wind, inside, .. } = bench;
        let (mut matrix, mut sums) = (grid.linear_matrix(), vec![1.0; density.len()]);
        assemble_poisson(grid, density, &mut matrix);
        bench.assert_matrix(&matrix, |at, p, q| {
            p.gradient.dot(q.gradient) / at.scalar(density).value
        });

        divergence(grid, wind, &mut sums);
        let term = |at: &PlainPoint, q: Jet<f64, 3>| at.velocity(wind).gradient.trace() * q.value;
        bench.assert_equal(&sums, &bench.against_scalars(inside, term));

        PressureCorrection { density, old_density, old_pressure: pressure }
            .assemble_old_pressure(grid, &mut sums);
        let expected = bench.against_scalars(inside, |at, q| {
            let product = at.scalar(density).value * at.scalar(old_density).value;
            at.scalar(pressure).gradient.dot(q.gradient) / product.sqrt()
        });
        bench.assert_equal(&sums, &expected);
    });
}

#[test]
fn the_matrix_free_potential_problem_equals_its_form() {
    for_every_bench(|bench| {
        let Bench { grid, density, potential, inside, .. } = bench;
        let [mut image, mut load] = [0, 1].map(|_| vec![0.0; potential.len()]);
        for at in inside {
            let flux = at.quadratic_scalar(potential).gradient * at.scalar(density).value.recip();
            for &(i, q) in &at.quadratic {
                image[i] += at.weight * flux.dot(q.gradient);
                load[i] += at.weight * GRAVITY.dot(q.gradient);
            }
        }
        let (mut double, mut single) = (vec![1.0; image.len()], vec![1.0; image.len()]);
        apply_potential(grid, density, potential, &mut double);
        bench.assert_equal(&double, &image);
        apply_potential(grid, &rounded(density), &rounded(potential), &mut single);
        bench.assert_equal(&single, &image);
        assemble_potential_load(grid, Forcing::Uniform(GRAVITY), &mut double);
        bench.assert_equal(&double, &load);
    });
}

#[test]
fn both_transport_methods_equal_their_forms() {
    for_every_bench(|bench| {
        let Bench { grid, wind, pressure, old_density: past, inside, .. } = bench;
        let assemble = |method, at_points| {
            let (mut matrix, mut load) = (grid.linear_matrix(), vec![1.0; past.len()]);
            let (carrier, source) =
                (Carrier { nodal: wind, at_points }, Some(&bench.viscosity.values));
            let terms = Terms { method, rate: RATE, diffusivity: 0.0 };
            Transport { terms, past, source, carrier }.assemble(
                grid,
                &bench.open,
                &mut matrix,
                &mut load,
            );
            (matrix, load)
        };
        let right_side = |at: &PlainPoint| at.scalar(past).value + bench.mu(at);

        let (matrix, load) = assemble(TransportMethod::LeastSquares, None);
        let left_side = |at: &PlainPoint, r: Jet<f64, 3>| {
            let a = at.velocity(wind);
            RATE * r.value + a.value.dot(r.gradient) + a.gradient.trace() * r.value / 2.0
        };
        bench.assert_matrix(&matrix, |at, r, q| left_side(at, r) * left_side(at, q) / RATE);
        let expected =
            bench.against_scalars(inside, |at, q| right_side(at) * left_side(at, q) / RATE);
        bench.assert_equal(&load, &expected);

        let (end_of_step, carrier) = bench.end_of_step();
        let (matrix, load) = assemble(TransportMethod::Galerkin, Some(&end_of_step));
        let in_cells = bench.against_scalars(inside, |at, q| {
            let (r, a) = (at.scalar(pressure), carrier(at));
            RATE * r.value * q.value
                + (a.dot(r.gradient) * q.value - r.value * a.dot(q.gradient)) / 2.0
        });
        let on_faces = bench.against_scalars(&bench.on_open, |at, q| {
            at.velocity(wind).value.dot(at.normal) * at.scalar(pressure).value * q.value / 2.0
        });
        bench.assert_equal(&image(&matrix, pressure), &plus(in_cells, on_faces));
        bench.assert_equal(&load, &bench.against_scalars(inside, |at, q| right_side(at) * q.value));
    });
}
