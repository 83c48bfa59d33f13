//! Draws the line on which the composition has a given level, about one pixel wide.

use super::scale::USUAL;
use super::snapshot::Span;

/// The pixels of a row that are passed over at once, if the line is not among them.
pub const STRETCH: usize = 32;

/// Sets how much of each pixel the contour `covers`, from 0 to 255.
pub fn draw_contour<'a>(
    spans: impl Iterator<Item = &'a Span>,
    level: f64,
    width: usize,
    covers: &mut [u8],
) {
    let mut excess = vec![f32::NAN; covers.len()];
    for span in spans {
        let (pixels, [first, last]) = span.of(USUAL, &mut excess);
        let (start, slope) =
            ((first - level) as f32, (last - first) as f32 / (span.count - 1).max(1) as f32);
        pixels.iter_mut().zip(0..).for_each(|(pixel, k)| *pixel = start + slope * k as f32);
    }
    let is_below = Vec::from_iter(excess.iter().map(|&excess| excess < 0.0));
    for (covers, first) in covers.chunks_mut(STRETCH).zip((0_usize..).step_by(STRETCH)) {
        let sides = |first: usize| is_below.get(first..)?.get(..covers.len());
        let around = [first.wrapping_sub(1), first + 1, first.wrapping_sub(width), first + width];
        if around.into_iter().any(|other| sides(other) != sides(first)) {
            covers
                .iter_mut()
                .zip(first..)
                .for_each(|(own, pixel)| *own = cover(&excess, width, pixel));
        }
    }
}

/// How much of a pixel the line covers. Its distance is estimated from where the `excess` over the
/// level changes sign towards the four neighbours.
fn cover(excess: &[f32], width: usize, pixel: usize) -> u8 {
    let (here, column) = (excess[pixel], pixel % width);
    let nearness = |neighbours: [(usize, bool); 2]| {
        let others =
            neighbours.into_iter().filter(|other| other.1).filter_map(|other| excess.get(other.0));
        let beyond = others.filter(|other| !other.is_nan() && (**other < 0.0) != (here < 0.0));
        beyond.map(|other| ((here - other) / here).abs()).fold(0.0, f32::max)
    };
    let across = nearness([(pixel.wrapping_sub(1), column > 0), (pixel + 1, column + 1 < width)]);
    let along = nearness([(pixel.wrapping_sub(width), true), (pixel + width, true)]);
    if across + along == 0.0 { 0 } else { (255.0 * (1.1 - across.hypot(along).recip())) as u8 }
}
