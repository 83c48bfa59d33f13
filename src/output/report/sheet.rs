//! Draws a frame as a PNG picture: its fields side by side, each with a colour bar.

use std::io::{self, Write};

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::contour::STRETCH;
use super::scale::Scale;
use super::snapshot::Snapshot;

const MARGIN: usize = 16;
const LINE: usize = 20;
const LETTER: usize = get_raster_width(FontWeight::Regular, RasterHeight::Size16);
const BAR: [usize; 2] = [30 * LETTER, 10];

struct Sheet {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

/// Writes a snapshot as a PNG picture. `layers` are its decompressed pixels, and `scales` the
/// colour scales of the whole run.
pub fn write(
    snapshot: &Snapshot,
    layers: &[u8],
    scales: &[Scale],
    out: &mut dyn Write,
) -> io::Result<()> {
    let Snapshot { width, height, ref captions, .. } = *snapshot;
    let heading = 2 * LINE + BAR[1];
    let panel = [width.max(BAR[0]) + MARGIN, heading + height + MARGIN];
    let fields = snapshot.scales.len();
    let columns = if 2 * width < height {
        fields
    } else if width > 5 * height / 2 {
        1
    } else {
        fields.div_ceil(2)
    };
    let top = MARGIN + 3 * LINE / 2;
    let bottom = top + fields.div_ceil(columns) * panel[1];
    // Video encoders want even sizes.
    let size = [MARGIN + columns * panel[0], bottom + captions.len() * LINE + MARGIN / 2]
        .map(|side| side.next_multiple_of(2));
    let mut sheet = Sheet { width: size[0], pixels: [[255; 3]].repeat(size[0] * size[1]) };
    sheet.print([MARGIN, MARGIN], &snapshot.label());
    captions
        .iter()
        .zip(0..)
        .for_each(|(caption, k)| sheet.print([MARGIN, bottom + k * LINE], caption));

    let layer = |k: usize| &layers[k * width * height..][..width * height];
    for (k, (field, &scale)) in snapshot.fields().zip(scales).enumerate() {
        let ([left, top], colours) =
            ([MARGIN + k % columns * panel[0], top + k / columns * panel[1]], field.colours());
        sheet.print([left, top], &field.title(scale));
        sheet.paint([left, top + LINE], BAR, |column, _| colours[1 + column * 254 / (BAR[0] - 1)]);
        let ticks = scale.ticks();
        let is_crowded = ticks.iter().map(String::len).sum::<usize>() * LETTER > BAR[0] * 3 / 4;
        for (halves, tick) in ticks.iter().enumerate().filter(|tick| tick.0 != 1 || !is_crowded) {
            sheet.print(
                [
                    left + BAR[0].saturating_sub(tick.len() * LETTER) * halves / 2,
                    top + LINE + BAR[1] + 2,
                ],
                tick,
            );
        }
        let (common, levels, contour) =
            (snapshot.scales[k].levels_on(scale), layer(k), layer(fields));
        let colours = common.map(|level| colours[usize::from(level)]);
        let rows = levels.chunks(width).zip(contour.chunks(width));
        for (pixels, (levels, covers)) in sheet.rows([left, top + heading]).zip(rows) {
            pixels
                .iter_mut()
                .zip(levels)
                .for_each(|(pixel, &level)| *pixel = colours[usize::from(level)]);
            let stretches = pixels.chunks_mut(STRETCH).zip(covers.chunks(STRETCH));
            for (pixels, covers) in stretches.filter(|stretch| stretch.1 != [0; STRETCH]) {
                pixels
                    .iter_mut()
                    .zip(covers)
                    .for_each(|(pixel, &cover)| *pixel = blend(*pixel, field.contour, cover));
            }
        }
    }
    let mut encoder = png::Encoder::new(out, size[0] as u32, size[1] as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    // Trying each filter on each row would take longer than all the rest.
    encoder.set_filter(png::Filter::Up);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(sheet.pixels.as_flattened())?;
    Ok(writer.finish()?)
}

fn blend(colour: [u8; 3], grey: u8, cover: u8) -> [u8; 3] {
    let (grey, cover) = (u16::from(grey), u16::from(cover));
    colour.map(|part| ((u16::from(part) * (255 - cover) + grey * cover) / 255) as u8)
}

impl Sheet {
    /// The rows of pixels below and to the right of a corner.
    fn rows(&mut self, [left, top]: [usize; 2]) -> impl Iterator<Item = &mut [[u8; 3]]> {
        self.pixels.chunks_mut(self.width).skip(top).filter_map(move |row| row.get_mut(left..))
    }

    /// Fills a rectangle with `colour(column, row)`, clipped to the picture.
    fn paint(
        &mut self,
        corner: [usize; 2],
        [width, height]: [usize; 2],
        colour: impl Fn(usize, usize) -> [u8; 3],
    ) {
        for (pixels, row) in self.rows(corner).zip(0..height) {
            pixels
                .iter_mut()
                .zip(0..width)
                .for_each(|(pixel, column)| *pixel = colour(column, row));
        }
    }

    fn print(&mut self, [left, top]: [usize; 2], text: &str) {
        for (place, letter) in text.chars().enumerate() {
            let Some(glyph) = get_raster(letter, FontWeight::Regular, RasterHeight::Size16) else {
                continue;
            };
            let ink = |column, row| blend([255; 3], 0, glyph.pixel(column, row).unwrap_or(0));
            self.paint([left + place * LETTER, top], [glyph.width(), glyph.height()], ink);
        }
    }
}
