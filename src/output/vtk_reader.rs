//! Reads back the field files that a run has written. It is not a general VTK reader.

use std::collections::HashMap;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use flate2::read::ZlibDecoder;

use super::vtk::vtk_cell;
use super::{Folder, NodalField, Numbered, unescape};
use crate::linalg::Point;
use crate::mesh::Shape;
use crate::parallel::Layout;
use crate::physics::magnitude;

/// The relative difference below which two pieces have the same value at a node.
const SAME_VALUE: f64 = 1e-9;

/// A field file that `fields.pvd` lists.
pub struct ListedFile {
    pub step: usize,
    pub time: f64,
    pub path: PathBuf,
}

pub struct FieldFile {
    pub positions: Vec<Point>,
    /// Each cell's shape and nodes, with the nodes in our local order and not in VTK's.
    pub cells: Vec<(Shape, Vec<u32>)>,
    pub fields: Vec<NodalField>,
}

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    tag.split_once(&format!(" {name}=\""))?.1.split('"').next()
}

/// The field files of a run that are listed and there, be they `.vtu` or `.pvtu`, in order.
pub fn listed_files(folder: &Folder) -> Vec<ListedFile> {
    let list = fs::read_to_string(folder.join("fields.pvd")).unwrap_or_default();
    let entry = |tag| Some((attribute(tag, "file")?, attribute(tag, "timestep")?.parse().ok()?));
    let times: HashMap<&str, f64> = list.lines().filter_map(entry).collect();
    let listed = |(kind, step): (Numbered, usize)| {
        let name = kind.name(step);
        Some(ListedFile { step, time: *times.get(&*name)?, path: folder.join(&name) })
    };
    let of_kind = |kind| folder.steps_of(kind).into_iter().map(move |step| (kind, step));
    let kinds = [Numbered::FIELDS, Numbered::PIECE_LISTS];
    let mut files = Vec::from_iter(kinds.into_iter().flat_map(of_kind).filter_map(listed));
    files.sort_by_key(|file| file.step);
    files
}

fn bits(position: &Point) -> [u64; 3] {
    position.0.map(f64::to_bits)
}

fn words(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.as_chunks().0.iter().copied().map(u64::from_ne_bytes)
}

/// Decompresses a VTK data array. Its header has the number of blocks, the uncompressed sizes of a
/// full block and of the last, and then each block's compressed size.
fn inflate(data: &[u8]) -> Option<Vec<u8>> {
    let blocks = usize::try_from(words(data).next()?).ok()?;
    let (header, mut rest) = data.split_at_checked(blocks.checked_add(3)?.checked_mul(8)?)?;
    let mut bytes = Vec::new();
    for size in words(header).skip(3) {
        ZlibDecoder::new(rest.split_off(..size as usize)?).read_to_end(&mut bytes).ok()?;
    }
    Some(bytes)
}

impl FieldFile {
    /// Reads a `.vtu` file, or a `.pvtu` file with all its pieces joined.
    pub fn open(path: &Path) -> io::Result<Self> {
        let damaged = || io::Error::other("it is damaged, or no run wrote it");
        let read = |path: &Path| Self::decode(&fs::read(path)?).ok_or_else(damaged);
        if path.extension().is_none_or(|ending| ending != "pvtu") {
            return read(path);
        }
        let list = fs::read_to_string(path)?;
        let mut pieces = list
            .lines()
            .filter_map(|tag| attribute(tag, "Source"))
            .map(|name| read(&path.with_file_name(name)));
        let first = pieces.next().ok_or_else(damaged)??;
        let mut known = HashMap::from_iter(first.positions.iter().map(bits).zip(0..));
        pieces.try_fold(first, |whole, piece| whole.joined(piece?, &mut known).ok_or_else(damaged))
    }

    /// Adds a `piece`. A node that is `known` by its position is shared if its values are the same,
    /// which they are not on the two sides of a slit. `None` if the piece has other fields.
    fn joined(mut self, piece: Self, known: &mut HashMap<[u64; 3], u32>) -> Option<Self> {
        let layout = |file: &Self| {
            Vec::from_iter(file.fields.iter().map(|own| (own.name.clone(), own.components)))
        };
        if layout(&self) != layout(&piece) {
            return None;
        }
        let slack =
            |own: &NodalField| SAME_VALUE * magnitude(Layout::default().bounds(&own.values));
        let (slacks, first) =
            (Vec::from_iter(piece.fields.iter().map(slack)), self.positions.len());
        let mut numbers = Vec::new();
        for (node, position) in piece.positions.iter().enumerate() {
            let is_same = |&other: &u32| {
                self.fields.iter().zip(&piece.fields).zip(&slacks).all(|((whole, part), slack)| {
                    let mut pairs = whole.at(other as usize).iter().zip(part.at(node));
                    pairs.all(|(a, b)| (a - b).abs() <= *slack)
                })
            };
            let shared = known.get(&bits(position)).copied().filter(is_same);
            numbers.push(shared.unwrap_or(self.positions.len() as u32));
            if shared.is_none() {
                self.positions.push(*position);
                let fields = self.fields.iter_mut().zip(&piece.fields);
                fields.for_each(|(whole, part)| whole.values.extend(part.at(node)));
            }
        }
        known.extend(self.positions.iter().map(bits).zip(0..).skip(first));
        let renumbered = |(shape, nodes): (_, Vec<u32>)| {
            (shape, nodes.iter().map(|&node| numbers[node as usize]).collect())
        };
        self.cells.extend(piece.cells.into_iter().map(renumbered));
        Some(self)
    }

    fn decode(file: &[u8]) -> Option<Self> {
        const START: &[u8] = b"encoding=\"raw\">\n_";
        let (text, data) = file
            .split_at(file.windows(START.len()).position(|bytes| bytes == START)? + START.len());
        let mut arrays = Vec::new();
        for tag in str::from_utf8(text).ok()?.lines().filter(|line| line.starts_with("<DataArray"))
        {
            let offset: usize = attribute(tag, "offset")?.parse().ok()?;
            arrays.push((attribute(tag, "Name")?, inflate(data.get(offset..)?)?));
        }
        // These come after the fields, one of which may have the same name.
        let [(_, points), (_, connectivity), _, (_, types)] =
            arrays.split_off(arrays.len().checked_sub(4)?).try_into().ok()?;
        let floats = |bytes: &[u8]| Vec::from_iter(words(bytes).map(f64::from_bits));
        let positions = Vec::from_iter(floats(&points).chunks_exact(3).map(Point::padded));
        let field = |(name, bytes): (&str, Vec<u8>)| {
            let (name, values) = (unescape(name), floats(&bytes));
            let components =
                [1, 3].into_iter().find(|own| own * positions.len() == values.len())?;
            Some(NodalField { name, components, values })
        };
        let fields = arrays.into_iter().map(field).collect::<Option<_>>()?;
        let mut listed = words(&connectivity);
        let cell = |&kind: &u8| {
            let shape = Shape::ALL.into_iter().find(|&shape| vtk_cell(shape).0 == kind)?;
            let mut nodes = vec![0; shape.node_count()];
            for &local in vtk_cell(shape).1 {
                nodes[local] = listed.next().filter(|&node| node < positions.len() as u64)? as u32;
            }
            Some((shape, nodes))
        };
        let cells: Vec<_> = types.iter().map(cell).collect::<Option<_>>()?;
        (!cells.is_empty()).then_some(Self { positions, cells, fields })
    }

    /// The values of a nodal field, which must have `width` components.
    pub fn field(&self, name: &str, width: usize) -> io::Result<&[f64]> {
        let found = self.fields.iter().find(|own| own.name == name && own.components == width);
        found
            .map(|own| &own.values[..])
            .ok_or_else(|| io::Error::other(format!("it has no `{name}`")))
    }
}
