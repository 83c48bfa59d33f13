//! A snapshot: the fields sampled at the pixels of a picture, before any colours are chosen.
//! `docs/formats.md` describes the file.

use std::io::{self, BufRead, Read, Write};

use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::{Deserialize, Serialize};

use super::scale::{FIELDS, OUTSIDE, Scale};
use super::views::Views;
use crate::error::to_digits;

const FORMAT: u32 = 1;
/// The greatest width or height accepted on reading. It is far above any real one, and keeps a
/// damaged file from asking for all the memory.
const MAX_SIDE: usize = 4096;

/// The values at one pixel: the [`FIELDS`], and then the composition.
pub type Sample = [f64; FIELDS.len() + 1];

#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    format: u32,
    pub step: usize,
    time: f64,
    pub width: usize,
    pub height: usize,
    pub captions: Vec<String>,
    pub scales: [Scale; 4],
    /// The [`layers`](Self::layers), delta-encoded from byte to byte and compressed with zlib.
    #[serde(skip)]
    pub data: Vec<u8>,
}

impl Snapshot {
    /// Quantises and compresses the samples of all pixels. The interface contour is drawn where the
    /// composition equals `level`.
    pub fn new(
        (step, time): (usize, f64),
        views: &Views,
        samples: &[Sample],
        level: Option<f64>,
    ) -> Self {
        let mut ranges = [(f64::MAX, f64::MIN); FIELDS.len()];
        for sample in samples {
            for ((low, high), &value) in ranges.iter_mut().zip(sample) {
                if (value < *low || value > *high) && value.is_finite() {
                    (*low, *high) = (value.min(*low), value.max(*high));
                }
            }
        }
        let scales = std::array::from_fn(|k| FIELDS[k].scale(ranges[k].0, ranges[k].1));
        let (count, levels) = (samples.len(), scales.map(Scale::leveller));
        let mut bytes = vec![OUTSIDE; count * (FIELDS.len() + 1)];
        for (pixel, sample) in samples.iter().enumerate().filter(|pixel| !pixel.1[0].is_nan()) {
            (0..FIELDS.len()).for_each(|k| bytes[k * count + pixel] = levels[k](sample[k]));
            bytes[FIELDS.len() * count + pixel] =
                level.map_or(0, |level| contour(samples, views.width, pixel, level));
        }
        (1..bytes.len()).rev().for_each(|i| bytes[i] = bytes[i].wrapping_sub(bytes[i - 1]));
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
        let data = encoder
            .write_all(&bytes)
            .and_then(|()| encoder.finish())
            .expect("memory takes any write");
        let (width, height, captions) = (views.width, views.height, views.captions.clone());
        Self { format: FORMAT, step, time, width, height, captions, scales, data }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", serde_json::to_string(self)?)?;
        out.write_all(&self.data)
    }

    pub fn read(mut file: &[u8]) -> io::Result<Self> {
        let mut header = String::new();
        file.read_line(&mut header)?;
        let snapshot = Self { data: file.into(), ..serde_json::from_str(&header)? };
        let fits = |side: usize| (1..=MAX_SIDE).contains(&side);
        let is_known = snapshot.format == FORMAT && fits(snapshot.width) && fits(snapshot.height);
        if is_known { Ok(snapshot) } else { Err(io::Error::other("its format is not known")) }
    }

    /// Decompresses the pixel data: an image of levels for each field, and then one of how much of
    /// each pixel the contour covers.
    pub fn layers(&self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0_u8; self.width * self.height * (FIELDS.len() + 1)];
        ZlibDecoder::new(&self.data[..]).read_exact(&mut bytes)?;
        (1..bytes.len()).for_each(|i| bytes[i] = bytes[i].wrapping_add(bytes[i - 1]));
        Ok(bytes)
    }

    pub fn label(&self) -> String {
        format!("t = {}, step {}", to_digits(self.time, 6), self.step)
    }
}

/// How much of a pixel the contour covers, from 0 to 255. The line is about one pixel wide, and its
/// distance is estimated from the crossings of `level` towards the four neighbours.
fn contour(samples: &[Sample], width: usize, pixel: usize, level: f64) -> u8 {
    let excess =
        |pixel: usize| samples.get(pixel).map_or(f64::NAN, |sample| sample[FIELDS.len()] - level);
    let (here, column) = (excess(pixel), pixel % width);
    let around = [pixel.wrapping_sub(1), pixel + 1, pixel.wrapping_sub(width), pixel + width];
    if around.into_iter().all(|other| (excess(other) < 0.0) == (here < 0.0)) {
        return 0;
    }
    let nearness = |neighbours: [(usize, bool); 2]| {
        let others = neighbours.into_iter().filter(|other| other.1).map(|other| excess(other.0));
        let beyond = others.filter(|other| !other.is_nan() && (*other < 0.0) != (here < 0.0));
        beyond.map(|other| ((here - other) / here).abs()).fold(0.0, f64::max)
    };
    let across = nearness([(pixel.wrapping_sub(1), column > 0), (pixel + 1, column + 1 < width)]);
    let along = nearness([(pixel.wrapping_sub(width), true), (pixel + width, true)]);
    if across + along == 0.0 { 0 } else { (255.0 * (1.1 - across.hypot(along).recip())) as u8 }
}
