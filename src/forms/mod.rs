//! The weak forms, each as what happens at a quadrature point. `docs/method.md` has the equations.

mod buoyancy;
mod courant;
mod curvature;
mod forcing;
mod inertia;
mod mass;
mod momentum;
mod momentum_data;
mod potential;
mod pressure;
mod quadratic_transport;
mod sampling;
mod seal;
mod splitting_number;
#[cfg(test)]
mod tests;
mod transport;

pub use buoyancy::Stratification;
pub use courant::CrossingRate;
pub use curvature::{Ripples, assemble_areas, assemble_curvature};
pub use forcing::{Forcing, Tension};
pub use inertia::{Past, Slippage};
pub use mass::{affine_moments, assemble_viscous_mass, nodal_volumes};
pub use momentum::Momentum;
pub use momentum_data::{Linearisation, Resistance};
pub use potential::{Mobility, apply_potential, assemble_potential_load, potential_on_subcells};
pub use pressure::{PressureCorrection, assemble_poisson, assemble_weight_load, divergence};
pub use quadratic_transport::QuadraticTransport;
pub use sampling::{Fields, Integrals, Sampled};
pub use seal::Seal;
pub use splitting_number::SplittingNumber;
pub use transport::{Carrier, Terms, Transport};
