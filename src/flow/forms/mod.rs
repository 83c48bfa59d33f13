//! The flow's weak forms, each as what happens at a quadrature point. `docs/method/momentum.md` has
//! the equations.

mod courant;
mod hoop;
mod inertia;
mod linearisation;
mod momentum;
mod potential;
mod pressure;
mod splitting_number;
mod stratification;
mod swirl;
mod swirl_number;
#[cfg(test)]
mod tests;
mod viscous_mass;

pub use courant::CourantRate;
pub use inertia::{Past, RelativeMassFlux, defect_viscosity};
pub use linearisation::{Known, Linearisation, Resistance};
pub use momentum::{Coefficients, Form, LeftOut, Momentum, transposed_stress};
pub use potential::{
    SpecificVolume, SwirlingWeight, apply_potential, assemble_potential_load, potential_on_subcells,
};
pub use pressure::{PressureCorrection, divergence};
pub use splitting_number::SplittingNumber;
pub use stratification::{Stratification, add_centrifugal_acceleration};
pub use swirl::centrifugal_correction;
pub use swirl_number::swirl_number;
pub use viscous_mass::assemble_viscous_mass;
