//! The boundary conditions, bound to the faces of a mesh.
//!
//! [`Boundary`] holds what does not change in time: which faces have which condition, and the
//! constraints that follow. [`PrescribedVelocity`] and [`Tractions`] evaluate the conditions at
//! one time.

mod assignment;
mod axis;
mod inlet;
mod open;
mod outflow_pressure;
mod prescribed;
mod sliding;
mod slip_correction;
mod tractions;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rustc_hash::FxHashMap;

pub use assignment::Assignment;
pub use axis::check_gravity_on_axis;
pub use open::{Opening, OpeningKind};
pub use outflow_pressure::{Ambient, OutflowPressure};
pub use prescribed::PrescribedVelocity;
pub use sliding::wall_velocities;
pub use slip_correction::SlipWallCorrection;
pub use tractions::Tractions;

use crate::case::{BoundaryEntry, Condition, DEFAULT, InputResult, Keyed};
use crate::fem::{Constraints, FreeMotions, Grid, Space, SurfacePoint, WallNormals};
use crate::linalg::Point;
use crate::mesh::{Face, periods};
use crate::parallel::{any_rank, max_over_ranks};
use assignment::faces_of;
use open::OpenBoundary;

pub struct Boundary {
    /// Each entry that is not periodic, with its faces.
    pub entries: Vec<(BoundaryEntry, Vec<Face>)>,
    /// The faces on the axis of an axisymmetric mesh.
    pub axis: Vec<Face>,
    pub constraints: Constraints,
    pub slip_correction: SlipWallCorrection,
    /// The linear unknowns of curved slip walls, with the curvature there.
    pub wall_curvatures: Vec<(usize, f64)>,
    /// The translations that join periodic faces, without repeats.
    pub periods: Vec<Point>,
    /// How far the normals of curved slip walls are from those of their nodes.
    roughness: f64,
    /// The normals of slip walls where they meet a prescribed velocity.
    slip_normals: WallNormals,
    /// The quadratic unknowns whose velocity is prescribed, other than by a wall at rest.
    moving: BTreeSet<usize>,
    /// The kinds of all faces that are not [`FaceKind::Free`].
    kinds: BTreeMap<Face, FaceKind>,
    /// The place among the entries of each of their faces.
    entry_of_face: FxHashMap<Face, usize>,
    /// The faces that `default` stands for, in order.
    rest: Vec<Face>,
    /// The faces that fluid may cross, by entry, those of open entries first.
    pub patches: Vec<Patch>,
    /// The quadrature points of the faces that fluid may cross, in the order of the patches.
    permeable: Vec<SurfacePoint>,
    permeable_ranges: BTreeMap<Face, Range<usize>>,
    /// Whether no rank has a face that fluid may cross.
    pub is_impermeable: bool,
    pub open: OpenBoundary,
}

#[derive(Clone, Copy, PartialEq)]
pub enum FaceKind {
    /// An open or periodic face.
    Free,
    /// A face with a prescribed velocity, a flat slip wall, or the axis.
    Held,
    /// A slip wall that needs the [`SlipWallCorrection`].
    CurvedSlip,
}

/// The faces of one entry that fluid may cross.
pub struct Patch {
    pub entry: BoundaryEntry,
    pub faces: Vec<Face>,
    /// The range of the patch's quadrature points among the permeable ones.
    pub points: Range<usize>,
}

impl Boundary {
    pub fn new(grid: &Grid, assignment: &Assignment) -> Self {
        let unknowns = |face| grid.mesh.face_nodes(face).map(|node| grid.quadratic.unknown(node));
        let nodes_of = |wanted: fn(&Condition) -> bool| -> BTreeSet<_> {
            grid.quadratic.halo().update_ghosts_of_set(assignment.faces(wanted).flat_map(unknowns))
        };
        let at_rest = nodes_of(|condition| matches!(condition, Condition::NoSlip));
        let prescribed = nodes_of(Condition::is_moving);
        let moving = &prescribed - &at_rest;
        let slip: Vec<_> = assignment.faces(Condition::slips).collect();

        let walls = WallNormals::new(grid, &slip);
        let constraints = Constraints::new(grid, &at_rest | &moving, &walls);
        let curved: Vec<_> =
            slip.iter().copied().filter(|&face| !constraints.is_tight(grid, face)).collect();
        let held = assignment
            .faces(|condition| !condition.is_open())
            .chain(assignment.axis.iter().copied());
        let mut kinds: BTreeMap<_, _> = held.map(|face| (face, FaceKind::Held)).collect();
        kinds.extend(curved.iter().map(|&face| (face, FaceKind::CurvedSlip)));

        let mut by_openness: Vec<_> = assignment.patches.iter().collect();
        by_openness.sort_by_key(|patch| !patch.0.condition.is_open());
        let (mut patches, mut permeable, mut permeable_ranges) =
            (Vec::new(), Vec::new(), BTreeMap::new());
        for (entry, faces) in by_openness {
            let crossed = |face: &Face| match entry.condition {
                Condition::Open(_) | Condition::Velocity(_) | Condition::FlowRate(..) => true,
                _ if kinds[face] == FaceKind::CurvedSlip => false,
                // A prescribed velocity wins where it meets a slip wall, and may point through it.
                _ => unknowns(*face).any(|unknown| moving.contains(&unknown)),
            };
            let faces: Vec<_> = faces.iter().copied().filter(crossed).collect();
            let start = permeable.len();
            for &face in &faces {
                let first = permeable.len();
                permeable.extend(grid.surface_points(face));
                permeable_ranges.insert(face, first..permeable.len());
            }
            patches.push(Patch { entry: (*entry).clone(), faces, points: start..permeable.len() });
        }
        let along_mesh = curved.iter().map(|&face| (face, walls.curvature(grid, face)));
        // Swirl follows a wall around the axis.
        let around_axis = slip.iter().filter(|_| grid.symmetry.has_swirl()).flat_map(|&face| {
            let radius = grid.mesh.face_center(face)[0];
            grid.surface_points(face).map(move |at| (face, at.normal[0].abs() / radius))
        });
        let wall_curvatures = along_mesh.chain(around_axis.filter(|wall| wall.1 > 0.0)).flat_map(
            |(face, curvature)| {
                grid.mesh
                    .face_vertices(face)
                    .map(move |node| (grid.linear.unknown(node), curvature))
            },
        );

        let roughness = curved.iter().map(|&face| walls.roughness(grid, face)).fold(0.0, f64::max);

        let numbered = assignment.patches.iter().zip(0..);
        Self {
            entry_of_face: numbered
                .flat_map(|((_, faces), k)| faces.iter().map(move |&face| (face, k)))
                .collect(),
            entries: assignment
                .patches
                .iter()
                .map(|(entry, faces)| ((*entry).clone(), faces.clone()))
                .collect(),
            roughness: max_over_ranks(roughness),
            periods: periods(&assignment.periodic),
            constraints,
            slip_correction: SlipWallCorrection::new(grid, &curved),
            wall_curvatures: wall_curvatures.collect(),
            axis: assignment.axis.clone(),
            kinds,
            rest: BTreeSet::from_iter(assignment.rest.iter().copied()).into_iter().collect(),
            permeable_ranges,
            is_impermeable: !any_rank(!permeable.is_empty()),
            open: OpenBoundary::new(grid, &patches, &permeable),
            slip_normals: walls.only_at(&prescribed),
            moving,
            patches,
            permeable,
        }
    }

    /// The rigid motions that its walls and periods allow, if any.
    pub fn free_motions(&self, grid: &Grid) -> Option<FreeMotions> {
        if self.entries.iter().any(|(entry, _)| matches!(entry.condition, Condition::Navier { .. }))
        {
            return None;
        }
        let normals = self.open_points().iter().map(|point| point.normal);
        let axes = Vec::from_iter(normals.chain(self.periods.iter().copied()));
        FreeMotions::find(grid, &self.constraints, self.roughness, &axes)
    }

    /// The faces of a boundary that a monitor names, in order.
    pub fn faces(&self, grid: &Grid, name: &Keyed<String>) -> InputResult<Vec<Face>> {
        match name.value.as_str() {
            DEFAULT if !any_rank(!self.rest.is_empty()) => Err(name
                .key
                .error("no face is left for `default`", "name one of the mesh's boundaries")),
            DEFAULT => Ok(self.rest.clone()),
            other => faces_of(&grid.mesh, other, &name.key),
        }
    }

    /// All faces on the boundary that are not periodic.
    pub fn outer_faces(&self) -> impl Iterator<Item = Face> {
        let open = self.permeable_ranges.keys().filter(|face| !self.kinds.contains_key(face));
        self.kinds.keys().chain(open).copied()
    }

    /// The place among the [`entries`](Self::entries) of the one that has a face.
    pub fn entry_of(&self, face: Face) -> Option<usize> {
        self.entry_of_face.get(&face).copied()
    }

    /// Collective: the slip walls' correction without each cell that `is_cut`, or `None` if it has
    /// no such cell.
    pub fn slip_correction_without(
        &self,
        grid: &Grid,
        is_cut: &[bool],
    ) -> Option<SlipWallCorrection> {
        let curved =
            self.kinds.iter().filter(|face| *face.1 == FaceKind::CurvedSlip).map(|face| *face.0);
        let (cut, whole): (Vec<_>, Vec<_>) = curved.partition(|face| is_cut[face.cell]);
        any_rank(!cut.is_empty()).then(|| SlipWallCorrection::new(grid, &whole))
    }

    pub fn kind(&self, face: Face) -> FaceKind {
        self.kinds.get(&face).copied().unwrap_or(FaceKind::Free)
    }

    /// The range of a face's quadrature points among the permeable ones, if fluid may cross it.
    pub fn permeable_range(&self, face: Face) -> Option<Range<usize>> {
        self.permeable_ranges.get(&face).cloned()
    }

    /// Whether no rank has an open face.
    pub fn is_closed(&self) -> bool {
        self.open.is_empty
    }

    pub fn permeable_points(&self) -> &[SurfacePoint] {
        &self.permeable
    }

    /// Collective: whether fluid may cross this boundary at the same points as an `other` one. A
    /// wall becomes an inlet if its velocity is no longer zero.
    pub fn has_openings_of(&self, other: &Self) -> bool {
        let [own, other] =
            [self, other].map(|boundary| boundary.permeable.iter().map(|point| point.position.0));
        !any_rank(own.ne(other))
    }

    pub fn open_points(&self) -> &[SurfacePoint] {
        &self.permeable[..self.open.point_count]
    }
}

impl Patch {
    /// Each of the patch's linear unknowns, once, with a position on the patch.
    pub fn vertices(&self, grid: &Grid) -> Vec<(usize, Point)> {
        once_each(
            grid,
            &grid.linear,
            self.faces.iter().flat_map(|&face| grid.mesh.face_vertices(face)),
        )
    }

    /// Each of the patch's quadratic unknowns, once, with a position on the patch.
    pub fn nodes(&self, grid: &Grid) -> Vec<(usize, Point)> {
        once_each(
            grid,
            &grid.quadratic,
            self.faces.iter().flat_map(|&face| grid.mesh.face_nodes(face)),
        )
    }
}

fn once_each(grid: &Grid, space: &Space, nodes: impl Iterator<Item = u32>) -> Vec<(usize, Point)> {
    let mut all = Vec::from_iter(
        space.regular(nodes).map(|(unknown, node)| (unknown, grid.mesh.position(node))),
    );
    all.sort_by_key(|node| node.0);
    all.dedup_by_key(|node| node.0);
    all
}
