//! A depth buffer that threads draw on at once. Each sample keeps what is nearest, whatever the
//! order of drawing.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::linalg::Point;
use crate::parallel::{minima_over_ranks, ranks};

/// The samples along each side of a pixel. Their mean smooths the edges.
pub const SAMPLES: usize = 2;
/// A sample holds its depth above the 24 bits of its colour, and stays exact as a double.
const DEPTHS: u64 = 1 << 28;
const BLANK: u64 = (DEPTHS << 24) - 1;
/// The steps of depth in the length of a sample.
const DEPTH_STEPS: f64 = 1024.0;
/// How far outside a triangle, in barycentric coordinates, a sample counts as inside.
const OVERLAP: f64 = 1e-6;
/// By how many samples a line is drawn nearer, so that the walls that meet in it do not hide it.
const LINE_BIAS: f64 = 6.0;

pub type Colour = [u8; 3];

pub struct Canvas {
    /// The columns and the rows of samples.
    size: [usize; 2],
    samples: Vec<AtomicU64>,
}

impl Clone for Canvas {
    fn clone(&self) -> Self {
        let samples = self.samples.iter().map(|sample| sample.load(Relaxed).into()).collect();
        Self { size: self.size, samples }
    }
}

impl Canvas {
    /// A white canvas of this many `pixels`.
    pub fn new(pixels: [usize; 2]) -> Self {
        let size = pixels.map(|count| count * SAMPLES);
        Self { size, samples: (0..size[0] * size[1]).map(|_| BLANK.into()).collect() }
    }

    /// Draws a triangle whose corners are given as column, row and depth. `colour` gets the
    /// barycentric coordinates of a sample.
    pub fn fill(&self, corners @ [a, b, c]: [Point; 3], colour: impl Fn([f64; 3]) -> Colour) {
        let [columns, rows] = [0, 1].map(|side| {
            let [a, b, c] = corners.map(|corner| corner[side]);
            let (least, greatest) = (a.min(b).min(c), a.max(b).max(c));
            (least - 0.5).ceil() as usize..self.size[side].min((greatest + 0.5) as usize)
        });
        let per_area = (b - a).cross(c - a)[2].recip();
        for (row, column) in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
            let at = Point::padded(&[column as f64 + 0.5, row as f64 + 0.5]);
            let shares =
                [(b, c), (c, a), (a, b)].map(|(p, q)| (p - at).cross(q - at)[2] * per_area);
            if shares.iter().all(|share| (-OVERLAP..=1.0 + OVERLAP).contains(share)) {
                let depth = (0..3).map(|k| shares[k] * corners[k][2]).sum();
                self.put([column, row], depth, colour(shares));
            }
        }
    }

    /// Draws a line one pixel wide, between ends that are given as column, row and depth.
    pub fn line(&self, [from, to]: [Point; 2], colour: Colour) {
        let count = (2.0 * (to[0] - from[0]).hypot(to[1] - from[1])).ceil().max(1.0);
        for at in (0..=count as usize).map(|k| from + (to - from) * (k as f64 / count)) {
            let [left, top] = [0, 1].map(|side| (at[side] - 0.5 * (SAMPLES - 1) as f64) as usize);
            for k in 0..SAMPLES * SAMPLES {
                self.put([left + k % SAMPLES, top + k / SAMPLES], at[2] - LINE_BIAS, colour);
            }
        }
    }

    fn put(&self, [column, row]: [usize; 2], depth: f64, [red, green, blue]: Colour) {
        let depth = ((depth * DEPTH_STEPS + (DEPTHS / 2) as f64) as u64).min(DEPTHS - 2);
        let colour = u64::from_be_bytes([0, 0, 0, 0, 0, red, green, blue]);
        if column < self.size[0] && row < self.size[1] {
            self.samples[row * self.size[0] + column].fetch_min(depth << 24 | colour, Relaxed);
        }
    }

    /// Collective: the red of all pixels, then the green and then the blue, with what all ranks
    /// have drawn.
    pub fn develop(self) -> Vec<u8> {
        let mut samples = Vec::from_iter(self.samples.into_iter().map(AtomicU64::into_inner));
        if ranks() > 1 {
            let mut nearest = Vec::from_iter(samples.iter().map(|&sample| sample as f64));
            minima_over_ranks(&mut nearest);
            samples = nearest.into_iter().map(|sample| sample as u64).collect();
        }
        let ([width, _], count) = (self.size, samples.len() / SAMPLES.pow(2));
        let mut planes = vec![0; 3 * count];
        for pixel in 0..count {
            let first = SAMPLES * (pixel / (width / SAMPLES) * width + pixel % (width / SAMPLES));
            let own =
                (0..SAMPLES.pow(2)).map(|k| samples[first + k / SAMPLES * width + k % SAMPLES]);
            for (plane, shift) in [16, 8, 0].into_iter().enumerate() {
                let sum: u64 = own.clone().map(|sample| sample >> shift & 255).sum();
                planes[plane * count + pixel] = (sum / SAMPLES.pow(2) as u64) as u8;
            }
        }
        planes
    }
}
