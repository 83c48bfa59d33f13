//! Lays a picture's pixels over a 2D domain, or over the three central slices of a 3D one, and
//! rasterises cells onto them.

use std::ops::Range;

use super::simplex::{Part, Simplex};
use super::snapshot::Span;
use crate::error::rounded;
use crate::linalg::Point;
use crate::mesh::{Shape, Symmetry};
use crate::output::AXES;

pub const MAX_PIXELS: f64 = 200_000.0;
/// A cell that spans no more pixels than this either way is drawn from its vertices alone.
const SMALL_CELL: usize = 4;
pub const MAX_SIDE: f64 = 1000.0;
const GAP: usize = 10;
/// A body of revolution is mirrored about its axis unless its hole is wider than this share of it.
/// A narrow ring would be lost in the picture.
const WIDEST_HOLE: f64 = 0.7;

pub struct Views {
    pub width: usize,
    pub height: usize,
    pub captions: Vec<String>,
    views: Vec<View>,
    is_mirrored: bool,
    /// For each shape, the tiling of a large cell and that of a small one.
    tilings: [[Tiling; 2]; Shape::ALL.len()],
}

/// The simplices that a cell is drawn with, and their corners among its nodes.
pub struct Tiling {
    simplices: Vec<Vec<usize>>,
    pub nodes: Vec<usize>,
}

struct View {
    /// The coordinate axes that point to the right, upward, and normal to the picture.
    axes: [usize; 3],
    /// The position of the view's top left corner. From there, `steps` lead to the next pixel along
    /// each of the first two `axes`.
    corner: Point,
    steps: [f64; 2],
    /// The position of the view's top left corner within the picture, in pixels.
    offset: [usize; 2],
    size: [usize; 2],
}

impl Views {
    /// Lays out the views of a domain with this bounding box. A 3D slice that contains the axis
    /// `up` shows it upward.
    pub fn new(
        [mut lower, upper]: [Point; 2],
        (dimension, symmetry): (usize, Symmetry),
        up: usize,
    ) -> Self {
        let is_mirrored = symmetry.is_axisymmetric() && lower[0] <= WIDEST_HOLE * upper[0];
        if is_mirrored {
            lower[0] = -upper[0];
        }
        let extent = upper - lower;
        let planes =
            [[0, 1, 2], [0, 2, 1], [1, 2, 0]][..2 * dimension - 3].iter().map(|&[a, b, normal]| {
                let is_turned = dimension == 3 && (a == up || b != up && extent[b] > extent[a]);
                if is_turned { [b, a, normal] } else { [a, b, normal] }
            });
        let mut planes: Vec<_> = planes.collect();
        planes.sort_by(|a, b| extent[a[2]].total_cmp(&extent[b[2]]));
        let sides = |side: usize| planes.iter().map(move |axes| extent[axes[side]]);
        let lined_up =
            |along: usize| [sides(along).sum::<f64>(), sides(1 - along).fold(0.0, f64::max)];
        let longest = |along| f64::max(lined_up(along)[0], lined_up(along)[1]);
        let along = usize::from(longest(1) < longest(0));
        let [length, breadth] = lined_up(along);
        let pixel = (longest(along) / MAX_SIDE).max((length * breadth / MAX_PIXELS).sqrt());

        let (mut views, mut captions, mut size) = (Vec::new(), Vec::new(), [0; 2]);
        for axes @ [right, upward, normal] in planes.iter().copied() {
            let own = [right, upward].map(|axis| ((extent[axis] / pixel).round() as usize).max(1));
            let (mut offset, mut corner) = ([0; 2], (lower + upper) * 0.5);
            offset[along] = size[along] + GAP * usize::from(!views.is_empty());
            size = [0, 1].map(|side| size[side].max(offset[side] + own[side]));
            (corner[right], corner[upward]) = (lower[right], upper[upward]);
            let steps = [extent[right] / own[0] as f64, -extent[upward] / own[1] as f64];
            views.push(View { axes, corner, steps, offset, size: own });

            let rounded = |x: f64| rounded(if x.abs() < 1e-9 * extent.norm() { 0.0 } else { x });
            let span = |axis: usize| {
                format!("{} from {} to {}", AXES[axis], rounded(lower[axis]), rounded(upper[axis]))
            };
            let slice = format!(
                "Slice {} at {} = {}: ",
                views.len(),
                AXES[normal],
                rounded(corner[normal])
            );
            captions.push(format!(
                "{}{} across, {} up",
                if dimension == 3 { &slice } else { "" },
                span(right),
                span(upward)
            ));
        }
        Self {
            width: size[0],
            height: size[1],
            captions,
            views,
            is_mirrored,
            tilings: Shape::ALL.map(|shape| {
                [
                    Tiling {
                        simplices: shape.simplices(),
                        nodes: (0..shape.node_count()).collect(),
                    },
                    Tiling {
                        simplices: shape.simplices_of_vertices(),
                        nodes: shape.vertices().into(),
                    },
                ]
            }),
        }
    }

    /// The tiling of a cell with these nodes, or `None` if it covers no pixel.
    pub fn tiling(&self, shape: Shape, nodes: &[Point]) -> Option<&Tiling> {
        let seen = self.views.iter().filter_map(|view| view.pixels_around(nodes.iter().copied()));
        let longest = seen.flatten().map(|pixels| pixels.len()).max()?;
        Some(&self.tilings[shape as usize][usize::from(longest <= SMALL_CELL)])
    }

    /// Rasterises a cell into `spans`. The `values` are interpolated linearly between the nodes.
    pub fn fill(&self, tiling: &Tiling, nodes: &mut [Point], part: Part, spans: &mut Vec<Span>) {
        for _ in 0..=usize::from(self.is_mirrored) {
            self.fill_once(tiling, nodes, part, spans);
            if self.is_mirrored {
                nodes.iter_mut().for_each(|node| node[0] = -node[0]);
            }
        }
    }

    fn fill_once(&self, tiling: &Tiling, nodes: &[Point], part: Part, spans: &mut Vec<Span>) {
        for view in &self.views {
            for corners in &tiling.simplices {
                let Some([columns, rows]) = view.pixels_around(corners.iter().map(|&k| nodes[k]))
                else {
                    continue;
                };
                let simplex = Simplex::new(corners, nodes, part, view.to_next_column());
                for row in rows {
                    let first = (view.offset[1] + row) * self.width + view.offset[0];
                    let start = view.position([columns.start, row]);
                    spans.extend(simplex.scan(start, columns.len()).map(|(inside, ends)| Span {
                        first: (first + columns.start + inside.start) as u32,
                        count: inside.len() as u32,
                        ends,
                    }));
                }
            }
        }
    }
}

impl View {
    fn to_next_column(&self) -> Point {
        let mut step = Point::zero();
        step[self.axes[0]] = self.steps[0];
        step
    }

    fn position(&self, pixel: [usize; 2]) -> Point {
        let mut position = self.corner;
        (0..2).for_each(|side| {
            position[self.axes[side]] += (pixel[side] as f64 + 0.5) * self.steps[side]
        });
        position
    }

    /// The columns and rows of the pixels whose centres lie in the bounding box of some points;
    /// `None` if there are none.
    fn pixels_around(
        &self,
        points: impl Iterator<Item = Point> + Clone,
    ) -> Option<[Range<usize>; 2]> {
        let span = |side: usize, unit: f64| {
            let places = points.clone().map(|point| (point - self.corner)[self.axes[side]] / unit);
            let (least, greatest) = places
                .fold((f64::MAX, f64::MIN), |(least, greatest), place| {
                    (place.min(least), place.max(greatest))
                });
            let margin = 1e-6 * (greatest - least);
            (least - margin, greatest + margin)
        };
        let (behind, before) = span(2, 1.0);
        let pixels = |side: usize| {
            let (least, greatest) = span(side, self.steps[side]);
            (least - 0.5).ceil() as usize..self.size[side].min((greatest + 0.5) as usize)
        };
        let pixels = (behind <= 0.0 && before >= 0.0).then(|| [0, 1].map(pixels))?;
        pixels.iter().all(|range| !range.is_empty()).then_some(pixels)
    }
}
