//! Tests of the terms that come with diffusion and with interfaces.

use super::bench::{Bench, RATE, for_every_bench, in_single, plus};
use crate::case::{Inertia, TransportMethod};
use crate::fem::ScalarField;
use crate::fem::plain::{PlainPoint, random};
use crate::flow::forms::{LeftOut, Past, RelativeMassFlux};
use crate::interface::{CapillaryForce, assemble_areas, assemble_curvature};
use crate::linalg::Point;
use crate::transport::{Advection, TransportForm, TransportTerms};

const DIFFUSIVITY: f64 = 0.3;

type Flux<'a> = &'a dyn Fn(&PlainPoint) -> Point;

/// `A x`, from the residual in double precision and from the operator in single.
fn images(
    bench: &Bench,
    inertia: Inertia,
    relative_flux: RelativeMassFlux,
    x: &[f64],
) -> (Vec<f64>, Vec<f32>) {
    let (operator, load, residual) =
        bench.linearise_with((inertia, relative_flux, None), Past::Frozen, false, x);
    let mut single = vec![1.0; x.len()];
    operator.apply(
        &bench.grid,
        (&bench.open, None),
        LeftOut::default(),
        &in_single(x),
        &mut single,
    );
    (load.iter().zip(residual).map(|(load, residual)| load - residual).collect(), single)
}

#[test]
fn both_forms_of_inertia_carry_momentum_with_the_whole_mass_flux() {
    for_every_bench(|bench| {
        let Bench { grid, density, advecting, old_velocity: x, .. } = bench;
        let components = Vec::from_iter((0..grid.dimension()).map(|axis| {
            ScalarField::new(&grid.linear, random(20 + axis as u64, density.len(), -1.0, 1.0))
        }));
        let sharpening = |at: &PlainPoint| {
            Point::padded(&Vec::from_iter(
                components.iter().map(|flux| 2.0 * at.scalar(flux).value),
            ))
        };
        let diffusion = |at: &PlainPoint| at.scalar(density).gradient * -DIFFUSIVITY;
        let kinds: [(_, Flux); 2] = [
            (RelativeMassFlux::Sharpening(2.0, &components), &sharpening),
            (RelativeMassFlux::Diffusion(DIFFUSIVITY), &diffusion),
        ];
        for (relative_flux, extra) in kinds {
            for (inertia, by_parts) in [(Inertia::Consistent, 0.0), (Inertia::Paper, 0.5)] {
                let inside = bench.against_velocities(&bench.inside, |at, w| {
                    let (rho, u) = (at.scalar(density).value, at.velocity(x));
                    let flux = at.velocity(advecting).value * rho + extra(at);
                    RATE * rho * u.value.dot(w.value)
                        + (1.0 - by_parts) * u.gradient.dot(flux).dot(w.value)
                        - by_parts * w.gradient.dot(flux).dot(u.value)
                        + bench.mu(at) * u.gradient.contract(w.gradient)
                });
                let on_open = bench.against_velocities(&bench.on_open, |at, w| {
                    let flux =
                        at.scalar(density).value * at.velocity(advecting).value.dot(at.normal);
                    by_parts * flux * at.velocity(x).value.dot(w.value)
                });
                let (expected, found) =
                    (plus(inside, on_open), images(bench, inertia, relative_flux, x));
                bench.assert_equal(&found.0, &expected);
                bench.assert_equal(&found.1, &expected);
            }
        }
    });
}

#[test]
fn the_consistent_load_has_the_new_density_and_the_surface_tension() {
    for_every_bench(|bench| {
        let Bench { density, old_density, old_velocity, pressure, advecting, .. } = bench;
        let load = |tension, weight| {
            let levels = [(weight, old_density.view(), &old_velocity[..])];
            let form = (Inertia::Consistent, RelativeMassFlux::None, tension);
            // With swirl, an explicit transposed stress has the artificial viscosity of the levels.
            let full_stress = bench.grid.symmetry.has_swirl();
            bench.linearise_with(form, Past::Levels(&levels), full_stress, advecting).1
        };
        let whole =
            load(Some(CapillaryForce { varying: None, jump: pressure, step: old_density }), 4.0);
        let added = bench.against_velocities(&bench.inside, |at, w| {
            let past = at.velocity(old_velocity).value * (4.0 * at.scalar(density).value);
            (past + at.scalar(old_density).gradient * at.scalar(pressure).value).dot(w.value)
        });
        bench.assert_equal(&whole, &plus(load(None, 0.0), added));
    });
}

#[test]
fn curvature_area_and_diffusion_equal_their_forms() {
    for_every_bench(|bench| {
        let Bench { grid, density, advecting, inside, .. } = bench;
        let (mut sums, slope) =
            (vec![1.0; density.len()], |at: &PlainPoint| at.scalar(density).gradient);
        assemble_curvature(grid, density, &mut sums);
        bench.assert_equal(
            &sums,
            &bench.against_scalars(inside, |at, q| slope(at).unit().dot(q.gradient)),
        );
        assemble_areas(grid, density, &mut sums);
        bench.assert_equal(
            &sums,
            &bench.against_scalars(inside, |at, q| slope(at).norm() * q.value),
        );

        let terms = TransportTerms {
            method: TransportMethod::Galerkin,
            rate: RATE,
            diffusivity: DIFFUSIVITY,
        };
        let (mut matrix, advection) = (grid.linear_matrix(), Advection::Nodal(advecting));
        TransportForm { terms, past: density.view(), source: None, advection }.assemble(
            grid,
            &[],
            &mut matrix,
            &mut sums,
        );
        bench.assert_matrix(&matrix, |at, r, q| {
            let a = at.velocity(advecting).value;
            RATE * r.value * q.value
                + (a.dot(r.gradient) * q.value - r.value * a.dot(q.gradient)) / 2.0
                + DIFFUSIVITY * r.gradient.dot(q.gradient)
        });
    });
}
