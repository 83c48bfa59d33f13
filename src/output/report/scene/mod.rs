//! The picture of a 3D flow's interface: a lit surface within the domain's outline, seen from
//! above and from the side in an orthographic projection.

mod canvas;
mod exterior;
mod isosurface;
mod walls;

pub use exterior::exterior;
pub use isosurface::Excess;

use super::views::{MAX_PIXELS, MAX_SIDE};
use crate::linalg::Point;
use crate::mesh::{Face, Shape};
use crate::output::AXES;
use crate::parallel::{for_chunks, rank};
use canvas::{Canvas, Colour, SAMPLES};

/// The title of the picture.
pub const SURFACE: &str = "surface";
/// The angles from which the domain is seen, in degrees: above the horizon, and from the normal of
/// its longer side.
const ELEVATION: f64 = 24.0;
const AZIMUTH: f64 = 28.0;
/// The pixels that stay empty on each side.
const BORDER: usize = 2;
/// The colours of the surface with the denser fluid behind it, and with the lighter one.
const DENSE: [f64; 3] = [52.0, 132.0, 222.0];
const LIGHT: [f64; 3] = [245.0, 160.0, 52.0];
/// The direction towards the light, along the picture's right, its up and the line to the viewer.
const LAMP: [f64; 3] = [-0.42, 0.62, 0.66];
/// The triangles that a thread takes at a time.
const TASK: usize = 512;

/// The cells of a mesh, with the nodes of each in our local order.
pub struct Solid<'a> {
    pub positions: &'a [Point],
    pub cells: Vec<(Shape, &'a [u32])>,
    /// Whether this rank draws each cell.
    pub is_own: Vec<bool>,
}

pub struct Scene {
    projection: Projection,
    /// The far walls and the outline. Only the first rank's has them.
    backdrop: Canvas,
    up: usize,
}

/// A finished picture.
pub struct Picture {
    pub size: [usize; 2],
    pub caption: String,
    /// The red of all pixels, then the green and then the blue.
    pub planes: Vec<u8>,
}

struct Projection {
    /// The directions to the right, upward and to the viewer.
    axes: [Point; 3],
    /// The point in the middle of the picture, and the length of a sample.
    centre: Point,
    unit: f64,
    size: [usize; 2],
}

impl Scene {
    /// Collective: sets the scene for a `solid` with these `exterior` faces and this bounding box,
    /// and with the axis `up`.
    pub fn new(solid: &Solid, exterior: &[Face], extent: [Point; 2], up: usize) -> Self {
        let projection = Projection::new(extent, up);
        let backdrop = Canvas::new(projection.size);
        walls::draw(solid, exterior, &projection, &backdrop);
        Self { projection, backdrop, up }
    }

    /// Collective: the picture of the surface on which the `excess` is zero. Only the first rank
    /// gets it.
    pub fn draw(&self, solid: &Solid, excess: &Excess) -> Option<Picture> {
        let (canvas, projection) = (self.backdrop.clone(), &self.projection);
        let surface = isosurface::Isosurface::new(solid, excess);
        for_chunks(0..surface.len(), TASK, |range, _| {
            for (corners, normals) in range.map(|k| surface.triangle(k)) {
                let [corners, normals] =
                    [corners.map(|at| projection.place(at)), normals.map(|n| projection.turn(n))];
                // The normals point into the lighter fluid.
                let facing = projection.faces_viewer(corners);
                let (colour, sign) = if facing { (DENSE, 1.0) } else { (LIGHT, -1.0) };
                canvas.fill(corners, |shares| {
                    let normal = (0..3).fold(Point::zero(), |sum, k| sum + normals[k] * shares[k]);
                    lit(colour, normal.unit() * sign)
                });
            }
        });
        let planes = canvas.develop();
        let caption = format!(
            "Surface: {} is up. Behind blue lies the denser fluid, behind orange the lighter",
            AXES[self.up]
        );
        (rank() == 0).then_some(Picture { size: projection.size, caption, planes })
    }
}

impl Projection {
    fn new([lower, upper]: [Point; 2], up: usize) -> Self {
        let (extent, [first, second]) = (upper - lower, [1, 2].map(|k| (up + k) % 3));
        let turned = if extent[first] > extent[second] { AZIMUTH - 90.0 } else { AZIMUTH };
        let ((sine, cosine), (rise, run)) =
            (turned.to_radians().sin_cos(), ELEVATION.to_radians().sin_cos());
        let (mut viewer, mut right) = (Point::zero(), Point::zero());
        (viewer[first], viewer[second], viewer[up]) = (run * cosine, run * sine, rise);
        (right[first], right[second]) = (-sine, cosine);
        let axes = [right, viewer.cross(right), viewer];
        let [width, height] =
            [0, 1].map(|side| (0..3).map(|k| (axes[side][k] * extent[k]).abs()).sum::<f64>());
        let pixel = (width.max(height) / MAX_SIDE).max((width * height / MAX_PIXELS).sqrt());
        Self {
            axes,
            centre: (lower + upper) * 0.5,
            unit: pixel / SAMPLES as f64,
            size: [width, height].map(|length| (length / pixel).ceil() as usize + 2 * BORDER),
        }
    }

    /// A direction along the picture's right, its up and the line to the viewer.
    fn turn(&self, direction: Point) -> Point {
        Point::padded(&self.axes.map(|axis| axis.dot(direction)))
    }

    /// The column and the row of a position among the samples, and its depth in the same unit.
    fn place(&self, position: Point) -> Point {
        let [right, up, near] = (self.turn(position - self.centre) * self.unit.recip()).0;
        let [column, row] = self.size.map(|pixels| (pixels * SAMPLES) as f64 / 2.0);
        Point::padded(&[column + right, row - up, -near])
    }

    /// Whether the normal of a triangle whose corners have these places points to the viewer.
    fn faces_viewer(&self, [a, b, c]: [Point; 3]) -> bool {
        (b - a).cross(c - a)[2] < 0.0
    }
}

/// The colour of a surface with this `normal`: ambient, diffuse and specular light (Blinn, 1977).
fn lit(colour: [f64; 3], normal: Point) -> Colour {
    let (lamp, viewer) = (Point::padded(&LAMP), Point::padded(&[0.0, 0.0, 1.0]));
    let brightness = 0.28 + 0.54 * normal.dot(lamp).max(0.0) + 0.24 * normal[2].max(0.0);
    let gloss = 0.4 * normal.dot((lamp + viewer).unit()).max(0.0).powi(48);
    colour.map(|part| (part * brightness * (1.0 - gloss) + 255.0 * gloss) as u8)
}

/// Colours that span those of the lit surface, `count` for each of its sides.
pub fn shades(count: usize) -> impl Iterator<Item = Colour> {
    let shade = move |colour: [f64; 3], k: usize| {
        let share = k as f64 / (count - 1) as f64;
        let (brightness, gloss) = ((0.28 + share).min(1.0), (1.5 * (share - 0.7)).max(0.0));
        colour.map(|part| (part * brightness * (1.0 - gloss) + 255.0 * gloss) as u8)
    };
    [DENSE, LIGHT].into_iter().flat_map(move |colour| (0..count).map(move |k| shade(colour, k)))
}
