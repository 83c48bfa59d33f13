//! Tests each weak form against a plain assembly of its equation, on straight, sheared and randomly
//! curved cells and with hanging nodes, with every instruction set that the processor has.

mod bench;
mod two_fluids;

use super::{
    LeftOut, Momentum, Past, PressureCorrection, apply_potential, assemble_potential_load,
    assemble_viscous_mass, divergence,
};
use crate::case::TransportMethod;
use crate::fem::plain::{PlainPoint, random};
use crate::fem::{ScalarView, assemble_poisson, nodal_volumes};
use crate::linalg::{Point, ScalarAndGradient};
use crate::sampling::Forcing;
use crate::solvers::Diffusion;
use crate::transport::{Advection, TransportForm, TransportTerms};
use bench::{Bench, GRAVITY, RATE, for_every_bench, image, in_single, plus, viscosity};

#[test]
fn matrix_free_operators_equal_the_assembled_matrix() {
    assert_operators_equal_the_matrix(false);
    assert_operators_equal_the_matrix(true);
}

fn assert_operators_equal_the_matrix(full_stress: bool) {
    for_every_bench(|bench| {
        let (matrix, velocities) = (bench.dense_operator(full_stress), bench.advecting.len());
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
            single.apply(
                &bench.grid,
                (&bench.open, None),
                LeftOut::default(),
                &in_single(&x),
                &mut rounded_y,
            );
            let expected = product(&x);
            for block in
                [0..velocities, velocities..size].into_iter().filter(|block| !block.is_empty())
            {
                bench.assert_equal(&y[block.clone()], &expected[block.clone()]);
                bench.assert_equal(&rounded_y[block.clone()], &expected[block]);
            }
        }

        let mut force = vec![1.0; velocities];
        Momentum::pressure_force(
            &bench.grid,
            LeftOut::default(),
            &in_single(&bench.pressure),
            &mut force,
        );
        let pressure_alone = [vec![0.0; velocities], bench.pressure.clone()].concat();
        bench.assert_equal(&force, &product(&pressure_alone)[..velocities]);
    });
}

#[test]
fn the_preconditioners_parts_equal_their_forms() {
    for_every_bench(|bench| {
        let (grid, rho) = (&bench.grid, |at: &PlainPoint| at.scalar(&bench.density).value);
        let (operator, ..) = bench.linearise(Past::Frozen, false, &bench.advecting);
        let of_coarsened = in_single(&image(&operator.coarsened(grid), &bench.pressure));
        let expected = bench.against_scalars(&bench.inside, |at, w| {
            let u = at.scalar(&bench.pressure);
            let flux = at.velocity(&bench.advecting).value * rho(at);
            let convection =
                (flux.dot(u.gradient) * w.value - flux.dot(w.gradient) * u.value) / 2.0;
            RATE * rho(at) * u.value * w.value
                + convection
                + bench.mu(at) * u.gradient.dot(w.gradient)
        });
        bench.assert_equal(&of_coarsened, &expected);
        let mut matrix = grid.linear_matrix();
        assemble_viscous_mass(grid, &[], &bench.viscosity.values, &mut matrix);
        bench.assert_matrix(&matrix, |at, p, q| p.value * q.value / bench.mu(at));
        bench.assert_equal(
            &nodal_volumes(grid, &grid.linear),
            &bench.against_scalars(&bench.inside, |_, q| q.value),
        );

        let at_rest = Bench { advecting: vec![0.0; bench.advecting.len()], ..bench.again() };
        let (single, ..) = at_rest.linearise(Past::Frozen, false, &bench.advecting);
        let mut diagonal = vec![0.0; grid.quadratic.len()];
        single.diagonal(grid, &mut diagonal);
        let expected = bench.against_velocities(&bench.inside, |at, w| {
            RATE * rho(at) * w.value.dot(w.value) + bench.mu(at) * w.gradient.contract(w.gradient)
        });
        let expected =
            Vec::from_iter(expected.into_iter().skip(1).step_by(grid.velocity_components()));
        if grid.mesh.is_adapted() {
            // It leaves out the couplings of hanging nodes.
            let ratios = Vec::from_iter(
                diagonal.iter().zip(&expected).map(|(&found, exact)| f64::from(found) / exact),
            );
            assert!(
                ratios.iter().all(|ratio| (0.6..2.5).contains(ratio)),
                "{:?}: {ratios:?}",
                bench.shape
            );
        } else {
            bench.assert_equal(&diagonal, &expected);
        }
    });
}

#[test]
fn the_momentum_load_equals_its_form() {
    for_every_bench(|bench| {
        let Bench { density, old_density, old_velocity, pressure, advecting, .. } = bench;
        let expected = |past: &dyn Fn(&PlainPoint, f64, f64) -> Point| {
            let inside = bench.against_velocities(&bench.inside, |at, w| {
                let (rho, a) = (at.scalar(density).value, at.velocity(advecting).gradient);
                let explicit = a.transpose().contract(w.gradient) - a.trace() * w.gradient.trace();
                let past = past(at, rho, at.scalar(old_density).value);
                let slope = viscosity(bench.shape, at.scalar(density), at.position).gradient;
                (past + GRAVITY * rho - at.quadratic_scalar(&bench.potential).gradient
                    + slope * a.trace())
                .dot(w.value)
                    - bench.mu(at) * explicit
            });
            let on_open = bench.against_velocities(&bench.on_open, |at, w| {
                let a = at.velocity(advecting).gradient;
                let stress = a.transpose().dot(at.normal) - at.normal * a.trace();
                bench.mu(at) * stress.dot(w.value)
            });
            plus(inside, on_open)
        };

        let levels =
            [(4.0, old_density.view(), &old_velocity[..]), (-1.0, density.view(), &advecting[..])];
        let of_levels = expected(&|at, rho, old| {
            at.velocity(old_velocity).value * (4.0 * (rho * old).sqrt())
                - at.velocity(advecting).value * rho
        });
        bench.assert_equal(&bench.linearise(Past::Levels(&levels), false, advecting).1, &of_levels);

        let (end_of_step, plain_end_of_step) = bench.end_of_step();
        let projected =
            Past::Projected { density: old_density.view(), end_of_step: &end_of_step, pressure };
        let of_projected = expected(&|at, rho, old| {
            plain_end_of_step(at) * (RATE * (rho * old).sqrt())
                - at.scalar(pressure).gradient * (rho / old).sqrt()
        });
        bench.assert_equal(&bench.linearise(projected, false, advecting).1, &of_projected);
    });
}

#[test]
fn the_pressure_problem_equals_its_form() {
    for_every_bench(|bench| {
        let Bench { grid, density, old_density, pressure, advecting, inside, .. } = bench;
        let (mut matrix, mut sums) = (grid.linear_matrix(), vec![1.0; density.len()]);
        assemble_poisson(grid, density.view(), &mut matrix);
        bench.assert_matrix(&matrix, |at, p, q| {
            p.gradient.dot(q.gradient) / at.scalar(density).value
        });

        divergence(grid, advecting, &mut sums);
        let term = |at: &PlainPoint, q: ScalarAndGradient<f64, 3>| {
            at.velocity(advecting).gradient.trace() * q.value
        };
        bench.assert_equal(&sums, &bench.against_scalars(inside, term));

        PressureCorrection {
            density: density.view(),
            old_density: old_density.view(),
            old_pressure: pressure,
        }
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
        apply_potential(grid, density.view(), potential, &mut double);
        bench.assert_equal(&double, &image);
        apply_potential(
            grid,
            ScalarView::linear(&in_single(density)),
            &in_single(potential),
            &mut single,
        );
        bench.assert_equal(&single, &image);
        assemble_potential_load(grid, (Forcing::Uniform(GRAVITY), None), None, &mut double);
        bench.assert_equal(&double, &load);
    });
}

#[test]
fn both_transport_methods_equal_their_forms() {
    for_every_bench(|bench| {
        let Bench { grid, advecting, pressure, old_density: past, inside, .. } = bench;
        let assemble = |method, advection| {
            let (mut matrix, mut load) = (grid.linear_matrix(), vec![1.0; past.len()]);
            let source = Some(&bench.viscosity.values);
            let terms = TransportTerms { method, rate: RATE, diffusivity: 0.0 };
            TransportForm { terms, past: past.view(), source, advection }.assemble(
                grid,
                &bench.open,
                &mut matrix,
                &mut load,
            );
            (matrix, load)
        };
        let right_side = |at: &PlainPoint| at.scalar(past).value + bench.mu(at);

        let (matrix, load) = assemble(TransportMethod::LeastSquares, Advection::Nodal(advecting));
        let left_side = |at: &PlainPoint, r: ScalarAndGradient<f64, 3>| {
            let a = at.velocity(advecting);
            RATE * r.value + a.value.dot(r.gradient) + a.gradient.trace() * r.value / 2.0
        };
        bench.assert_matrix(&matrix, |at, r, q| left_side(at, r) * left_side(at, q) / RATE);
        let expected =
            bench.against_scalars(inside, |at, q| right_side(at) * left_side(at, q) / RATE);
        bench.assert_equal(&load, &expected);

        let (end_of_step, carrier) = bench.end_of_step();
        let projected = Advection::Projected { at_points: &end_of_step, on_boundary: advecting };
        let (matrix, load) = assemble(TransportMethod::Galerkin, projected);
        let in_cells = bench.against_scalars(inside, |at, q| {
            let (r, a) = (at.scalar(pressure), carrier(at));
            RATE * r.value * q.value
                + (a.dot(r.gradient) * q.value - r.value * a.dot(q.gradient)) / 2.0
        });
        let on_faces = bench.against_scalars(&bench.on_open, |at, q| {
            at.velocity(advecting).value.dot(at.normal) * at.scalar(pressure).value * q.value / 2.0
        });
        bench.assert_equal(&image(&matrix, pressure), &plus(in_cells, on_faces));
        bench.assert_equal(&load, &bench.against_scalars(inside, |at, q| right_side(at) * q.value));
    });
}
