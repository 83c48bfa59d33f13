//! Draws a frame: any surface, and beside it the fields, each with a colour bar.

use std::io::{self, Write};

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::contour::STRETCH;
use super::film::Film;
use super::scale::{Field, Scale};
use super::scene::SURFACE;
use super::snapshot::Snapshot;

const MARGIN: usize = 16;
const LINE: usize = 20;
const LETTER: usize = get_raster_width(FontWeight::Regular, RasterHeight::Size16);
const BAR: [usize; 2] = [30 * LETTER, 10];
/// The height of the time above all pictures, and that of a field's title and colour bar.
const TOP: usize = MARGIN + 3 * LINE / 2;
const HEADING: usize = 2 * LINE + BAR[1];

/// The pictures of a sheet.
pub struct Layout<'a> {
    /// The fields, each with its scale for the whole run.
    pub fields: Vec<(Field<'a>, Scale)>,
    /// The size of a field's picture, and of any surface's.
    picture: [usize; 2],
    surface: Option<[usize; 2]>,
    /// The captions of the fields' views, and that of any surface.
    captions: [&'a [String]; 2],
}

pub struct Sheet {
    width: usize,
    pub pixels: Vec<[u8; 3]>,
}

impl<'a> Layout<'a> {
    /// All pictures of a `snapshot` in this `film`.
    pub fn of(snapshot: &'a Snapshot, film: &Film) -> Self {
        let Snapshot { width, height, surface, ref captions, .. } = *snapshot;
        let views = captions.len().saturating_sub(surface.is_some().into());
        let captions = captions.split_at(views).into();
        Self { fields: film.fields_of(snapshot), picture: [width, height], surface, captions }
    }

    pub fn titles(&self) -> impl Iterator<Item = &'a str> {
        self.surface.map(|_| SURFACE).into_iter().chain(self.fields.iter().map(|own| own.0.name))
    }

    /// Only the pictures with these `titles`, in their order, or all if there are none.
    pub fn chosen(mut self, titles: &[&str]) -> Self {
        if !titles.is_empty() {
            let place = |field: &Field| titles.iter().position(|&title| title == field.name);
            self.fields.retain(|own| place(&own.0).is_some());
            self.fields.sort_by_key(|own| place(&own.0));
            self.surface.take_if(|_| !titles.contains(&SURFACE));
        }
        self
    }

    fn columns(&self) -> usize {
        match self.picture {
            [width, height] if 2 * width < height => self.fields.len(),
            [width, height] if width > 5 * height / 2 => self.fields.len().min(1),
            [width, height] if self.surface.is_some() && width > height => self.fields.len().min(2),
            _ if self.fields.len() <= 2 => self.fields.len(),
            _ => self.fields.len().div_ceil(2),
        }
    }

    /// The top left corner of the place for a field in this column and row.
    fn corner(&self, [column, row]: [usize; 2]) -> [usize; 2] {
        let left = MARGIN + self.surface.map_or(0, |[width, _]| width + MARGIN);
        let [width, height] = self.picture;
        [left + column * (width.max(BAR[0]) + MARGIN), TOP + row * (HEADING + height + MARGIN)]
    }

    /// The bottom right corner of all pictures.
    fn end(&self) -> [usize; 2] {
        let columns = self.columns();
        let [right, bottom] = self.corner([columns, self.fields.len().div_ceil(columns.max(1))]);
        let below_surface = self.surface.map_or(0, |[_, height]| TOP + LINE + height + MARGIN);
        [right.max(BAR[0] + 2 * MARGIN), bottom.max(below_surface)]
    }

    /// The lines of the captions, broken between words where the sheet is too narrow.
    fn lines(&self) -> Vec<String> {
        let shown = [!self.fields.is_empty(), self.surface.is_some()];
        let captions = self.captions.iter().zip(shown).filter(|own| own.1).flat_map(|own| *own.0);
        let (room, mut lines) = ((self.end()[0] - MARGIN) / LETTER, Vec::<String>::new());
        for (k, word) in captions.flat_map(|caption| caption.split(' ').enumerate()) {
            match lines.last_mut().filter(|line| k > 0 && line.len() + word.len() < room) {
                Some(line) => line.extend([" ", word]),
                None => lines.push(word.into()),
            }
        }
        lines
    }

    pub fn size(&self) -> [usize; 2] {
        let [width, bottom] = self.end();
        // Video encoders want even sizes.
        [width, bottom + self.lines().len() * LINE + MARGIN / 2]
            .map(|side| side.next_multiple_of(2))
    }

    /// Draws a snapshot whose decompressed pixels are these `layers`. A picture that it lacks stays
    /// empty.
    pub fn draw(&self, snapshot: &Snapshot, layers: &[u8]) -> Sheet {
        let ([width, height], count) = (self.size(), self.picture[0] * self.picture[1]);
        let mut sheet = Sheet { width, pixels: [[255; 3]].repeat(width * height) };
        sheet.print([MARGIN, MARGIN], &snapshot.label());
        for (line, k) in self.lines().iter().zip(0..) {
            sheet.print([MARGIN, self.end()[1] + k * LINE], line);
        }
        let layer = |k: usize| &layers[k * count..][..count];
        for (k, &(field, scale)) in self.fields.iter().enumerate() {
            let [left, top] = self.corner([k % self.columns(), k / self.columns()]);
            sheet.draw_heading([left, top], field, scale);
            if let Some(own) = snapshot.layer_of(field) {
                let colours = field.colours();
                let colours =
                    snapshot.scales[own].levels_on(scale).map(|level| colours[usize::from(level)]);
                let layers = [layer(own), layer(snapshot.scales.len())];
                sheet.draw_field(
                    [left, top + HEADING],
                    self.picture[0],
                    layers,
                    (&colours, field.contour),
                );
            }
        }
        if let Some(size @ [width, height]) =
            self.surface.filter(|&own| snapshot.surface == Some(own))
        {
            let planes = &layers[(snapshot.scales.len() + 1) * count..];
            sheet.print([MARGIN, TOP], SURFACE);
            sheet.paint([MARGIN, TOP + LINE], size, |column, row| {
                [0, 1, 2].map(|plane| planes[(plane * height + row) * width + column])
            });
        }
        sheet
    }
}

fn blend(colour: [u8; 3], grey: u8, cover: u8) -> [u8; 3] {
    let (grey, cover) = (u16::from(grey), u16::from(cover));
    colour.map(|part| ((u16::from(part) * (255 - cover) + grey * cover) / 255) as u8)
}

impl Sheet {
    /// Writes the sheet as a PNG picture.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let height = self.pixels.len() / self.width;
        let mut encoder = png::Encoder::new(out, self.width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        // Trying each filter on each row would take longer than all the rest.
        encoder.set_filter(png::Filter::Up);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }

    /// Draws a field's title and its colour bar.
    fn draw_heading(&mut self, [left, top]: [usize; 2], field: Field, scale: Scale) {
        let (colours, ticks) = (field.colours(), field.ticks(scale));
        self.print([left, top], &field.title(scale));
        self.paint([left, top + LINE], BAR, |column, _| colours[1 + column * 254 / (BAR[0] - 1)]);
        let is_crowded = ticks.iter().map(String::len).sum::<usize>() * LETTER > BAR[0] * 3 / 4;
        for (halves, tick) in ticks.iter().enumerate().filter(|tick| tick.0 != 1 || !is_crowded) {
            let indent = BAR[0].saturating_sub(tick.len() * LETTER) * halves / 2;
            self.print([left + indent, top + LINE + BAR[1] + 2], tick);
        }
    }

    /// Draws a field's `levels` in their `colours`, and the `contour` over them in a `grey`.
    fn draw_field(
        &mut self,
        corner: [usize; 2],
        width: usize,
        [levels, contour]: [&[u8]; 2],
        (colours, grey): (&[[u8; 3]; 256], u8),
    ) {
        let rows = levels.chunks(width).zip(contour.chunks(width));
        for (pixels, (levels, covers)) in self.rows(corner).zip(rows) {
            pixels
                .iter_mut()
                .zip(levels)
                .for_each(|(pixel, &level)| *pixel = colours[usize::from(level)]);
            let stretches = pixels.chunks_mut(STRETCH).zip(covers.chunks(STRETCH));
            for (pixels, covers) in stretches.filter(|stretch| stretch.1 != [0; STRETCH]) {
                pixels
                    .iter_mut()
                    .zip(covers)
                    .for_each(|(pixel, &cover)| *pixel = blend(*pixel, grey, cover));
            }
        }
    }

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
