//! Draws where a material with a yield stress flows, and where it is solid.

use super::scale::OUTSIDE;
use super::snapshot::Span;
use crate::formula::{Formula, Program, Variable, template};
use crate::physics::Rheology;

/// The title of the picture. No scalar can have this name.
pub const YIELDED: &str = "yielded regions";
/// The kinds of place, from the lowest level to the highest: a fluid without a yield stress, and
/// the two states of one that has it.
pub const KINDS: [&str; 3] = ["other", "unyielded", "yielded"];
const COLOURS: [[u8; 3]; 3] = [[226; 3], [54, 75, 110], [240, 140, 40]];

/// The samples that the picture needs: the stress's share of its sum with the yield stress, and the
/// share of the fluid that has one. Both are smooth, and the regions end where they are one half.
pub fn program(rheology: &Rheology, has_two_fluids: bool) -> Option<Program> {
    let limit = rheology.yield_stress.clone()?;
    let stress = &rheology.viscosity * Variable::ShearRate;
    let parts = [("stress", stress), ("limit", limit.clone())];
    let share = template("if(stress > 0, stress/(stress + limit), 0)", &parts);
    let is_plastic = |limit: Formula| template("limit > 0", &[("limit", limit)]);
    let plastic = match has_two_fluids {
        true => {
            let [light, dense] = [0.0, 1.0]
                .map(|pure| is_plastic(limit.substitute(Variable::Composition, &pure.into())));
            (dense - &light) * Variable::Composition + light
        }
        false => is_plastic(limit),
    };
    Some(Program::new([&share, &plastic]))
}

/// Gives the pixels of a span the levels of their kinds.
pub fn paint(span: &Span, picture: &mut [u8]) {
    let ((pixels, share), plastic) = (span.of(0, picture), span.ends.map(|end| end[1]));
    let last = (pixels.len() - 1).max(1) as f64;
    for (pixel, k) in pixels.iter_mut().zip(0..) {
        let exceeds = |[from, to]: [f64; 2]| from + (to - from) * f64::from(k) / last > 0.5;
        *pixel = 1 + 127 * u8::from(exceeds(plastic)) * (1 + u8::from(exceeds(share)));
    }
}

/// The colour of a level other than [`OUTSIDE`].
pub fn colour(level: usize) -> [u8; 3] {
    COLOURS[level.saturating_sub(usize::from(OUTSIDE) + 1) / 85]
}
