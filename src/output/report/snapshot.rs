//! A snapshot: the fields sampled at the pixels of a picture, before any colours are chosen.
//! `docs/formats.md` describes the file.

use std::io::{self, BufRead, Read, Write};

use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::{Deserialize, Serialize};

use super::contour::draw_contour;
use super::scale::{FIELDS, OUTSIDE, Scale, USUAL};
use super::views::Views;
use crate::error::to_digits;
use crate::parallel::for_chunks;

/// The number of fields in each format, from format 1 on.
const FORMATS: [usize; 2] = [USUAL, USUAL + 1];
/// The greatest width or height accepted on reading. It is far above any real one, and keeps a
/// damaged file from asking for all the memory.
const MAX_SIDE: usize = 4096;

/// The values at one pixel: the usual [`FIELDS`], and then the composition.
pub type Sample = [f64; QUANTITIES];
pub const QUANTITIES: usize = USUAL + 1;

/// Consecutive pixels of a row, along which the samples are linear.
#[derive(Serialize, Deserialize)]
pub struct Span {
    pub first: u32,
    pub count: u32,
    /// The samples at the first and at the last pixel.
    pub ends: [Sample; 2],
}

impl Span {
    /// Its pixels of a picture, and the values of quantity `k` at its ends.
    pub fn of<'a, T>(&self, k: usize, picture: &'a mut [T]) -> (&'a mut [T], [f64; 2]) {
        (&mut picture[self.first as usize..][..self.count as usize], self.ends.map(|end| end[k]))
    }
}

/// The pixels of a picture in pieces, with one set of samples.
pub type Exposure = Vec<Vec<Span>>;

#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    format: usize,
    pub step: usize,
    time: f64,
    pub width: usize,
    pub height: usize,
    pub captions: Vec<String>,
    pub scales: Vec<Scale>,
    /// The [`layers`](Self::layers), delta-encoded from byte to byte and compressed with zlib.
    #[serde(skip)]
    pub data: Vec<u8>,
}

impl Snapshot {
    /// Quantises and compresses the pixels of the `exposures`. A second one has the swirl as its
    /// first sample. The interface contour is drawn where the composition equals `level`.
    pub fn new(
        (step, time): (usize, f64),
        views: &Views,
        exposures: &[Exposure],
        level: Option<f64>,
    ) -> Self {
        let spans = |exposure: usize| {
            exposures[exposure].iter().flatten().filter(|span| !span.ends[0][0].is_nan())
        };
        let ranges = (0..exposures.len()).flat_map(|exposure| ranges(spans(exposure)));
        let fields = FIELDS.iter().zip(ranges);
        let scales = Vec::from_iter(fields.map(|(field, (low, high))| field.scale(low, high)));
        let count = views.width * views.height;
        let mut bytes = vec![OUTSIDE; count * (scales.len() + 1)];
        for_chunks(&mut bytes[..], count, |pixels, layer| {
            let k = pixels.start / count;
            if let Some(scale) = scales.get(k) {
                let paint = scale.painter();
                spans(k / USUAL).for_each(|span| paint(span.of(k % USUAL, layer)));
            } else if let Some(level) = level {
                draw_contour(spans(0), level, views.width, layer);
            }
        });
        let differences =
            bytes[1..].iter().zip(&bytes).map(|(byte, before)| byte.wrapping_sub(*before));
        let bytes = Vec::from_iter([bytes[0]].into_iter().chain(differences));
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
        let data = encoder
            .write_all(&bytes)
            .and_then(|()| encoder.finish())
            .expect("memory takes any write");
        let (width, height, captions) = (views.width, views.height, views.captions.clone());
        Self { format: exposures.len(), step, time, width, height, captions, scales, data }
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
        let fields = FORMATS.get(snapshot.format.wrapping_sub(1));
        let is_known =
            fields == Some(&snapshot.scales.len()) && fits(snapshot.width) && fits(snapshot.height);
        if is_known { Ok(snapshot) } else { Err(io::Error::other("its format is not known")) }
    }

    /// Decompresses the pixel data: an image of levels for each field, and then one of how much of
    /// each pixel the contour covers.
    pub fn layers(&self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0_u8; self.width * self.height * (self.scales.len() + 1)];
        ZlibDecoder::new(&self.data[..]).read_exact(&mut bytes)?;
        let mut sum = 0_u8;
        for byte in &mut bytes {
            sum = sum.wrapping_add(*byte);
            *byte = sum;
        }
        Ok(bytes)
    }

    pub fn label(&self) -> String {
        format!("t = {}, step {}", to_digits(self.time, 6), self.step)
    }
}

/// The least and the greatest finite value of each field in the `spans`.
fn ranges<'a>(spans: impl Iterator<Item = &'a Span>) -> [(f64, f64); USUAL] {
    let mut ranges = [(f64::MAX, f64::MIN); USUAL];
    for sample in spans.flat_map(|span| &span.ends) {
        for ((low, high), &value) in ranges.iter_mut().zip(sample) {
            if (value < *low || value > *high) && value.is_finite() {
                (*low, *high) = (value.min(*low), value.max(*high));
            }
        }
    }
    ranges
}
