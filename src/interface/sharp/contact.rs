//! Where the interface meets the boundary, and at what angle.
//!
//! Beyond the boundary the interface is continued by its mirror image, in a plane through the
//! contact line. If that plane is set for the contact angle and the interface has another, the two
//! meet in a kink, whose curvature pulls the interface toward the angle.

use std::f64::consts::FRAC_PI_2;

use rustc_hash::FxHashMap;

use crate::boundary::Boundary;
use crate::fem::{Grid, InterfacePoint, LevelSet};
use crate::linalg::{Point, Tensor};
use crate::mesh::Face;

/// The greatest angle, in radians, between the interface and the one that its mirror is set for. A
/// patch cannot follow a sharper kink.
const GREATEST_KINK: f64 = 0.35;

/// The sine of the least contact angle that a cell resolves.
const LEAST_SINE: f64 = 0.25;

/// The walls of the domain. An axis counts as one that every interface meets at a right angle.
pub struct Walls {
    /// The contact angle on each face of a wall, or `None` without surface tension.
    angles: FxHashMap<Face, Option<f64>>,
}

/// A quadrature point of a contact line. Angles are measured through the fluid inside.
#[derive(Clone, Copy)]
pub struct Contact {
    pub point: InterfacePoint,
    pub outward: Point,
    pub is_on_wall: bool,
    /// The contact angle, or `None` where the interface may have any.
    angle: Option<f64>,
}

impl Walls {
    pub fn new(boundary: &Boundary, has_tension: bool) -> Self {
        let mut angles = FxHashMap::default();
        for (entry, faces) in &boundary.entries {
            if entry.is_wall {
                let angle = has_tension.then(|| entry.contact_cosine.acos());
                angles.extend(faces.iter().map(|&face| (face, angle)));
            }
        }
        angles.extend(boundary.axis.iter().map(|&face| (face, Some(FRAC_PI_2))));
        Self { angles }
    }

    pub fn has(&self, face: Face) -> bool {
        self.angles.contains_key(&face)
    }

    pub fn contact_angle(&self, face: Face) -> Option<f64> {
        *self.angles.get(&face)?
    }

    /// The contacts with any part of the boundary, in the order of their cells.
    pub fn contacts(&self, grid: &Grid, level_set: &LevelSet) -> Vec<Contact> {
        level_set.cut.iter().flat_map(|cut| self.contacts_in(grid, level_set, cut.cell)).collect()
    }

    pub fn contacts_in(&self, grid: &Grid, level_set: &LevelSet, cell: usize) -> Vec<Contact> {
        let on_face = |face: Face| {
            let (angle, line) = (self.contact_angle(face), level_set.cut_face(grid, face).line);
            let is_on_wall = self.has(face) && !grid.symmetry.is_axis(&grid.mesh, face);
            line.into_iter().map(move |(point, outward)| Contact {
                point,
                outward,
                is_on_wall,
                angle,
            })
        };
        grid.faces(cell).filter(|&face| grid.across(face).is_none()).flat_map(on_face).collect()
    }
}

impl Contact {
    /// The normal of the mirror's plane. It continues the interface out of the domain.
    pub fn mirror(&self) -> Point {
        self.conormal(self.mirror_angle())
    }

    /// The part of Young's force, per length and surface tension, that the kink does not exert.
    pub fn remaining_force(&self) -> Point {
        let Some(angle) = self.angle else { return Point::zero() };
        self.along_wall() * (self.mirror_angle().cos() - angle.cos())
    }

    /// The force with which the interface pulls at a wall, per length and surface tension.
    pub fn pull(&self) -> Point {
        self.angle.map_or(Point::zero(), |angle| -self.conormal(angle))
    }

    /// The force per length and surface tension that holds the contact line back, per distance that
    /// the interface moves along its normal. `shape` is the interface's `∇ₛn`.
    pub fn stiffness(&self, shape: Tensor<f64, 3>) -> f64 {
        let Some(angle) = self.angle else { return 0.0 };
        let conormal = self.outward.perpendicular_to(self.point.normal).unit();
        let stiffness =
            conormal.dot(shape.dot(conormal)) * angle.cos() / angle.sin().max(LEAST_SINE);
        if stiffness.is_finite() { stiffness } else { 0.0 }
    }

    fn mirror_angle(&self) -> f64 {
        let present = self.point.normal.dot(self.outward).clamp(-1.0, 1.0).acos();
        self.angle
            .map_or(present, |angle| angle.clamp(present - GREATEST_KINK, present + GREATEST_KINK))
    }

    /// The direction along the wall that leads from the contact line to the fluid inside.
    fn along_wall(&self) -> Point {
        self.point.normal.perpendicular_to(self.outward).unit()
    }

    /// The direction in which an interface at this angle leaves the domain.
    fn conormal(&self, angle: f64) -> Point {
        self.outward * angle.sin() - self.along_wall() * angle.cos()
    }
}
