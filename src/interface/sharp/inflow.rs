//! What crosses the boundary: a fluid that enters where the other has been, and the volume that
//! leaves and enters.

use std::ops::Range;

use crate::case::InputResult;
use crate::discretisation::Discretisation;
use crate::fem::{INSIDE, LevelSet, Location, PHASES};
use crate::linalg::Point;
use crate::mesh::Face;
use crate::sampling::{Data, ValidRange};

/// The sine of the least angle at which fluid counts as entering.
const ANY_INFLOW: f64 = 1e-9;

pub struct Inflow {
    /// For each of the boundary's patches, the fraction that enters there if the case gives one.
    given: Vec<Option<Data>>,
}

/// A node at which a fluid enters that was not there.
pub struct Source {
    pub cell: usize,
    position: Point,
    /// How far it has entered, which is negative for the fluid outside.
    depth: f64,
}

/// The volume that leaves through a face per unit time.
#[derive(Clone, Copy)]
pub struct FaceFlux {
    pub of_both: f64,
    pub of_inside: f64,
}

impl Source {
    /// The `distance` at a position, once a ball around the node has been filled.
    pub fn join(&self, position: Point, distance: f64) -> f64 {
        let sign = self.depth.signum();
        sign * (sign * distance).max(self.depth.abs() - (position - self.position).norm())
    }
}

impl Inflow {
    pub fn new(domain: &Discretisation) -> Self {
        let given = domain.boundary.patches.iter().map(|patch| {
            patch.entry.composition.as_ref().map(|given| Data::scalar(given, ValidRange::PureFluid))
        });
        Self { given: given.collect() }
    }

    /// The nodes at which a `velocity` brings in the other fluid, in a `step` that ends at `time`.
    pub fn sources(
        &self,
        domain: &Discretisation,
        old: &LevelSet,
        velocity: &[f64],
        (time, step): (f64, f64),
    ) -> InputResult<Vec<Source>> {
        let (grid, mut sources) = (&domain.grid, Vec::new());
        for (given, patch) in self.given.iter().zip(&domain.boundary.patches) {
            let Some(given) = given else { continue };
            let nodes = patch.faces.iter().flat_map(|&face| {
                grid.quadratic
                    .regular(grid.mesh.face_nodes(face))
                    .map(move |(_, node)| (face, node))
            });
            let nodes = Vec::from_iter(nodes);
            let at = (nodes.len(), |k: usize| grid.mesh.position(nodes[k].1));
            given.evaluate(grid, at, time, |k, _, fraction| {
                let ((face, node), sign) = (nodes[k], 2.0 * fraction - 1.0);
                let unknown = grid.quadratic.unknown(node);
                let outward =
                    domain.boundary.permeable_points()[points_of(domain, face).start].normal;
                let velocity = grid.nodal_velocity(velocity, unknown);
                let speed = -velocity.dot(outward);
                if speed > ANY_INFLOW * velocity.norm()
                    && (old.phase(unknown) == INSIDE) != (sign > 0.0)
                {
                    let (position, depth) = (grid.mesh.position(node), sign * speed * step);
                    sources.push(Source { cell: face.cell, position, depth });
                }
            })?;
        }
        Ok(sources)
    }

    /// The flux through each face that fluid may cross, in the order of the patches.
    pub fn fluxes(
        &self,
        domain: &Discretisation,
        level_set: &LevelSet,
        velocities: [&[f64]; PHASES],
        time: f64,
    ) -> InputResult<Vec<FaceFlux>> {
        let (grid, mut fluxes) = (&domain.grid, Vec::new());
        for (given, patch) in self.given.iter().zip(&domain.boundary.patches) {
            // Each point's face, position, flux, and the share of the fluid inside.
            let mut points = Vec::new();
            for (k, &face) in patch.faces.iter().enumerate() {
                let k = fluxes.len() + k;
                if !level_set.is_cut[face.cell] {
                    let phase = level_set.phase_of(grid, face.cell);
                    let (velocity, share) = (velocities[phase], f64::from(phase == INSIDE));
                    let own = domain.boundary.permeable_points()[points_of(domain, face)].iter();
                    points.extend(own.map(|at| {
                        (k, at.position, at.weight * at.normal_velocity(velocity), share)
                    }));
                    continue;
                }
                let map = grid.cell_map(face.cell);
                points.extend(level_set.cut_face(grid, face).points.iter().map(
                    |&(at, outward)| {
                        let here = grid.velocity_at(
                            velocities[at.phase],
                            Location { cell: face.cell, reference: at.reference },
                        );
                        (
                            k,
                            map.at(at.reference).position,
                            at.weight * here.dot(outward),
                            f64::from(at.phase == INSIDE),
                        )
                    },
                ));
            }
            let mut shares = Vec::from_iter(points.iter().map(|point| point.3));
            if let Some(given) = given {
                given.evaluate(
                    grid,
                    (points.len(), |k: usize| points[k].1),
                    time,
                    |k, _, share| {
                        shares[k] = if points[k].2 < 0.0 { share } else { shares[k] };
                    },
                )?;
            }
            fluxes.resize(
                fluxes.len() + patch.faces.len(),
                FaceFlux { of_both: 0.0, of_inside: 0.0 },
            );
            for (&(k, _, flux, _), share) in points.iter().zip(shares) {
                fluxes[k].of_both += flux;
                fluxes[k].of_inside += flux * share;
            }
        }
        Ok(fluxes)
    }
}

/// The range of a patch's face among the permeable points.
pub fn points_of(domain: &Discretisation, face: Face) -> Range<usize> {
    domain.boundary.permeable_range(face).expect("fluid may cross every face of a patch")
}
