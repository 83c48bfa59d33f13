//! The interface between two fluids that do not mix. [`sharp`] has the sharp one. The rest is the
//! diffuse one: its profile and size, the sharpening that keeps it thin, and its surface tension.

mod capillary_force;
mod capillary_limit;
mod contour;
mod curvature;
mod profile;
mod region;
mod sharp;
mod sharpening;
mod surface_tension;
mod tension;
mod thickness;
mod unseen_region;
mod wetting;

pub use capillary_force::CapillaryForce;
pub use contour::Contour;
pub use curvature::{assemble_areas, assemble_curvature};
pub use region::{region_with_profile, region_with_ramp};
pub use sharp::{
    Body, Contact, InterfaceStep, Paths, PredictedPoint, Repairs, SHARP_CLEARANCE, SharpInterface,
    bodies_of, check_clearance, given_level_set, initial_level_set, mean_velocity,
    refined_interface, remeshed_interface,
};
pub use sharpening::Sharpening;
pub use surface_tension::SurfaceTension;
pub use thickness::Thickness;
pub use unseen_region::{unseen_part, unseen_points};
pub use wetting::Wetting;
