//! Writes the frames as an animated PNG or a GIF, which plays in a loop.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use atomic_write_file::AtomicWriteFile;
use rustc_hash::FxHashMap;

use super::film::Film;
use super::scene::{SURFACE, shades};
use super::sheet::{Layout, Sheet};
use crate::Error;
use crate::case::suggest;
use crate::output::Folder;
use crate::parallel::map_in_order;

/// The comment near the start of every movie, which tells it from a file of the user's.
const MARK: &str = "Written by atwood";
const MOST_FRAMES: usize = 400;
/// The frames that are drawn side by side.
const BATCH: usize = 8;
/// In hundredths of a second: the length that a movie aims at, the least and the most time for a
/// frame, and the time for the last one.
const LENGTH: usize = 600;
const DELAYS: (usize, usize) = (4, 20);
const LAST_DELAY: u16 = 100;
/// The greys in a GIF's palette, for text and walls. Its last entry marks an unchanged pixel.
const GREYS: usize = 24;
const UNCHANGED: u8 = 255;

/// A frame, and the time for which it shows.
type Frames<'a> = &'a mut dyn Iterator<Item = io::Result<(Sheet, u16)>>;

pub fn write(folder: &Folder, file: &Path, pictures: &[&str]) -> Result<(), Error> {
    let refuse = |cause: &str, help: &str| {
        Error::input(format!(
            "cannot write the movie {}: {cause}\n  = help: {help}",
            file.display()
        ))
    };
    let is_gif = match file.extension().map(|own| own.to_ascii_lowercase()) {
        Some(ending) if ending == "gif" => true,
        Some(ending) if ending == "png" || ending == "apng" => false,
        _ => return Err(refuse("its format is not known", "end its name in .gif or .png")),
    };
    if file.symlink_metadata().is_ok() && !is_movie(file) {
        return Err(refuse("another file has that name", "move that, or choose another name"));
    }
    let film = Film::open(folder)?;
    let Some(last) = &film.last else {
        return Err(refuse("there are no frames", "a run needs output.report or output.fields"));
    };
    let all = Layout::of(last, &film);
    if let Some(name) = pictures.iter().find(|&&name| all.titles().all(|own| own != name)) {
        return Err(refuse(&format!("there is no picture `{name}`"), &suggest(name, all.titles())));
    }
    let layout = all.chosen(pictures);
    let steps = film.spaced(MOST_FRAMES.min(film.frames.len()));
    let delay = (LENGTH / steps.len()).clamp(DELAYS.0, DELAYS.1) as u16;
    let draw = |step: usize| {
        let snapshot = film.read(step)?;
        let delay = if step == last.step { LAST_DELAY } else { delay };
        Ok((layout.draw(&snapshot, &snapshot.layers()?), delay))
    };
    let frames = &mut steps
        .chunks(BATCH)
        .flat_map(|batch| map_in_order(batch.len(), 1, |index| draw(batch[index.start])));
    let opened = AtomicWriteFile::open(file);
    let mut out = BufWriter::new(opened.map_err(|cause| {
        refuse(&cause.to_string(), "choose a folder that exists and can be written")
    })?);
    let written = match is_gif {
        true => write_gif(&layout, frames, &mut out),
        false => write_png(&layout, (frames, steps.len()), &mut out),
    };
    let closed =
        written.and_then(|()| out.into_inner().map_err(|error| error.into_error())?.commit());
    closed.map_err(|cause| Error::run(format!("cannot write {}: {cause}", file.display())))
}

fn is_movie(file: &Path) -> bool {
    let mut start = Vec::new();
    file.is_file()
        && File::open(file).and_then(|file| file.take(1024).read_to_end(&mut start)).is_ok()
        && start.windows(MARK.len()).any(|bytes| bytes == MARK.as_bytes())
}

fn write_png(
    layout: &Layout,
    (frames, count): (Frames, usize),
    out: &mut dyn Write,
) -> io::Result<()> {
    let [width, height] = layout.size();
    let mut encoder = png::Encoder::new(out, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_filter(png::Filter::Up);
    encoder.set_animated(count as u32, 0)?;
    encoder.add_text_chunk("Comment".into(), MARK.into())?;
    let mut writer = encoder.write_header()?;
    for frame in frames {
        let (sheet, delay) = frame?;
        writer.set_frame_delay(delay, 100)?;
        writer.write_image_data(sheet.pixels.as_flattened())?;
    }
    Ok(writer.finish()?)
}

fn write_gif(layout: &Layout, frames: Frames, out: &mut dyn Write) -> io::Result<()> {
    let ([width, height], palette) = (layout.size().map(u16::try_from), palette(layout));
    let (width, height) = (width.map_err(io::Error::other)?, height.map_err(io::Error::other)?);
    let mut encoder =
        gif::Encoder::new(out, width, height, palette.as_flattened()).map_err(io::Error::other)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
    let comment = gif::Extension::Comment.into();
    encoder.write_raw_extension(comment, &[MARK.as_bytes()]).map_err(io::Error::other)?;
    let (mut known, mut shown) = (FxHashMap::default(), Vec::new());
    for frame in frames {
        let (sheet, delay) = frame?;
        shown.resize(sheet.pixels.len(), UNCHANGED);
        let index = |(&colour, shown): (&[u8; 3], &mut u8)| {
            let index = *known.entry(colour).or_insert_with(|| nearest(&palette, colour));
            if std::mem::replace(shown, index) == index { UNCHANGED } else { index }
        };
        let buffer = Vec::from_iter(sheet.pixels.iter().zip(&mut shown).map(index)).into();
        let (dispose, transparent) = (gif::DisposalMethod::Keep, Some(UNCHANGED));
        let frame =
            gif::Frame { width, height, buffer, delay, dispose, transparent, ..Default::default() };
        encoder.write_frame(&frame).map_err(io::Error::other)?;
    }
    encoder.into_inner().map(drop).map_err(io::Error::other)
}

/// One palette for all frames, so that they do not flicker. The pictures share its colours evenly.
fn palette(layout: &Layout) -> Vec<[u8; 3]> {
    let each = ((usize::from(UNCHANGED) - GREYS) / layout.titles().count()).max(4);
    let mut palette = Vec::from_iter((0..GREYS).map(|k| [(k * 255 / (GREYS - 1)) as u8; 3]));
    if layout.titles().any(|title| title == SURFACE) {
        palette.extend(shades(each / 2));
    }
    for colours in layout.fields.iter().map(|(field, _)| field.colours()) {
        palette.extend((0..each).map(|k| colours[1 + k * 254 / (each - 1)]));
    }
    palette.resize(usize::from(UNCHANGED) + 1, [255; 3]);
    palette
}

fn nearest(palette: &[[u8; 3]], colour: [u8; 3]) -> u8 {
    let distance = |&index: &u8| {
        let other = palette[usize::from(index)];
        (0..3).map(|k| u32::from(other[k].abs_diff(colour[k])).pow(2)).sum::<u32>()
    };
    (0..UNCHANGED).min_by_key(distance).unwrap_or(0)
}
