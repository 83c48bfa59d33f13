//! A snapshot: the fields sampled at the pixels of a picture, before any colours are chosen.
//! `docs/formats.md` describes the file.

use std::io::{self, BufRead, Read, Write};

use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::{Deserialize, Serialize};

use super::contour::draw_contour;
use super::mesh_lines::{MESH_LEVEL, draw_lines};
use super::scale::{Field, OUTSIDE, Scale, USUAL, fields};
use super::scene::Picture;
use super::views::Views;
use super::yielding::{self, YIELDED};
use crate::error::to_digits;
use crate::parallel::for_chunks;

/// The format of a snapshot with this many fields, of which these are `scalars`.
fn format(fields: usize, scalars: &[String], has_surface: bool) -> Option<usize> {
    match (fields.checked_sub(USUAL + scalars.len())?, scalars) {
        (swirl, _) if has_surface => (swirl == 0).then_some(4),
        (swirl @ (0 | 1), []) => Some(1 + swirl),
        (0 | 1, _) => Some(3),
        _ => None,
    }
}
/// The greatest width or height accepted on reading. It is far above any real one, and keeps a
/// damaged file from asking for all the memory.
const MAX_SIDE: usize = 4096;

/// The values at one pixel: the usual fields, and then the composition.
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
    /// The names of the scalars, whose fields come last. Yielded regions and an adapted mesh count
    /// as the last of them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub scalars: Vec<String>,
    /// The size of the picture of a 3D interface, whose caption comes last.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surface: Option<[usize; 2]>,
    /// The [`layers`](Self::layers), delta-encoded from byte to byte and compressed with zlib.
    #[serde(skip)]
    pub data: Vec<u8>,
}

impl Snapshot {
    /// Quantises and compresses the pixels of the `exposures`. All but the first have one field, as
    /// their first sample: any swirl, and then the `scalars`. The interface contour is drawn where
    /// the composition equals `level`.
    pub fn new(
        (step, time): (usize, f64),
        views: &Views,
        (exposures, scalars): (&[Exposure], &[String]),
        level: Option<f64>,
        surface: Option<Picture>,
    ) -> Self {
        let spans = |exposure: usize| {
            exposures[exposure].iter().flatten().filter(|span| !span.ends[0][0].is_nan())
        };
        let others = (1..exposures.len()).map(|exposure| ranges(spans(exposure))[0]);
        let ranges = ranges(spans(0)).into_iter().chain(others);
        let fields = fields(USUAL + exposures.len() - 1, scalars).zip(ranges);
        let scales = Vec::from_iter(fields.map(|(field, (low, high))| field.scale(low, high)));
        let count = views.width * views.height;
        let mut bytes = vec![OUTSIDE; count * (scales.len() + 1)];
        for_chunks(&mut bytes[..], count, |pixels, layer| {
            let k = pixels.start / count;
            if let Some(scale) = scales.get(k) {
                let paint = scale.painter();
                let (exposure, sample) = if k < USUAL { (0, k) } else { (k + 1 - USUAL, 0) };
                let name = (k + scalars.len()).checked_sub(scales.len()).map(|own| &*scalars[own]);
                match name {
                    Some(YIELDED) => spans(exposure).for_each(|span| yielding::paint(span, layer)),
                    _ => spans(exposure).for_each(|span| paint(span.of(sample, layer))),
                }
                if name == Some(MESH_LEVEL) {
                    draw_lines(spans(exposure), views.width, layer);
                }
            } else if let Some(level) = level {
                draw_contour(spans(0), level, views.width, layer);
            }
        });
        let (mut captions, mut size) = (views.captions.clone(), None);
        if let Some(picture) = surface {
            bytes.extend(picture.planes);
            captions.push(picture.caption);
            size = Some(picture.size);
        }
        let differences =
            bytes[1..].iter().zip(&bytes).map(|(byte, before)| byte.wrapping_sub(*before));
        let bytes = Vec::from_iter([bytes[0]].into_iter().chain(differences));
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
        let data = encoder
            .write_all(&bytes)
            .and_then(|()| encoder.finish())
            .expect("memory takes any write");
        let (width, height, surface) = (views.width, views.height, size);
        let format = format(scales.len(), scalars, surface.is_some())
            .expect("there is an exposure for each field");
        Self {
            format,
            step,
            time,
            width,
            height,
            captions,
            scales,
            scalars: scalars.into(),
            surface,
            data,
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = Field<'_>> {
        fields(self.scales.len(), &self.scalars)
    }

    /// The place of a field among the [`layers`](Self::layers), if this snapshot has it.
    pub fn layer_of(&self, field: Field) -> Option<usize> {
        self.fields().position(|own| own.identity() == field.identity())
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", serde_json::to_string(self)?)?;
        out.write_all(&self.data)
    }

    pub fn read(mut file: &[u8]) -> io::Result<Self> {
        let mut header = String::new();
        file.read_line(&mut header)?;
        let snapshot = Self { data: file.into(), ..serde_json::from_str(&header)? };
        let format = format(snapshot.scales.len(), &snapshot.scalars, snapshot.surface.is_some());
        let mut sides = [snapshot.width, snapshot.height]
            .into_iter()
            .chain(snapshot.surface.into_iter().flatten());
        let is_known =
            format == Some(snapshot.format) && sides.all(|side| (1..=MAX_SIDE).contains(&side));
        if is_known { Ok(snapshot) } else { Err(io::Error::other("its format is not known")) }
    }

    /// Decompresses the pixel data: an image of levels for each field, one of how much of each
    /// pixel the contour covers, and the red, green and blue of any surface.
    pub fn layers(&self) -> io::Result<Vec<u8>> {
        let of_surface = self.surface.map_or(0, |[width, height]| 3 * width * height);
        let mut bytes = vec![0_u8; self.width * self.height * (self.scales.len() + 1) + of_surface];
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
