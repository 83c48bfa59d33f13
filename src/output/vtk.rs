//! Writes the fields in VTK's XML format: one compressed `.vtu` file per output time, and a `.pvd`
//! file that lists them. Several ranks write a piece each, which a `.pvtu` file joins.

use std::io::{self, Write};

use bytemuck::{NoUninit, cast_slice};
use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::folder::{Folder, Numbered};
use super::{Cells, NodalField};
use crate::Error;
use crate::mesh::{Mesh, Shape};
use crate::parallel::{map_in_order, rank, ranks};

/// The bytes per compression block. Threads compress blocks in parallel.
const BLOCK: usize = 1 << 18;
/// The bytes of a block that are tried, and the share of their size that they have to shrink to.
const SAMPLE: usize = 1 << 13;
const WORTHWHILE: f64 = 0.8;

const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

/// VTK's number for the quadratic cell type, and our local nodes in VTK's order: corners, edges,
/// faces, centre.
pub(super) fn vtk_cell(shape: Shape) -> (u8, &'static [usize]) {
    match shape {
        Shape::Triangle => (22, &[0, 1, 2, 3, 4, 5]),
        Shape::Tetrahedron => (24, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]),
        Shape::Quadrilateral => (28, &[0, 2, 8, 6, 1, 5, 7, 3, 4]),
        Shape::Hexahedron => (
            29,
            &[
                0, 2, 8, 6, 18, 20, 26, 24, 1, 5, 7, 3, 19, 23, 25, 21, 9, 11, 17, 15, 12, 14, 10,
                16, 4, 22, 13,
            ],
        ),
    }
}

struct Array {
    attributes: String,
    /// The zlib blocks, after a header that gives the size of each.
    compressed: Vec<u8>,
}

impl Array {
    fn new<T: NoUninit>(name: &str, kind: &str, components: usize, values: &[T]) -> Self {
        let bytes: &[u8] = cast_slice(values);
        let blocks = map_in_order(bytes.len(), BLOCK, |block| compressed(&bytes[block]));
        let header = [blocks.len(), BLOCK, bytes.len() % BLOCK]
            .into_iter()
            .chain(blocks.iter().map(Vec::len));
        let mut compressed: Vec<u8> = header.flat_map(|size| (size as u64).to_ne_bytes()).collect();
        blocks.into_iter().for_each(|block| compressed.extend(block));
        let name = super::escape(name);
        let attributes =
            format!(r#"type="{kind}" Name="{name}" NumberOfComponents="{components}""#);
        Self { attributes, compressed }
    }
}

/// A zlib stream of the `bytes`. The digits of most fields hardly compress, and trying would take a
/// third of the time of all output. So the bytes are only stored unless a sample of them shrinks.
fn compressed(bytes: &[u8]) -> Vec<u8> {
    let encoded = |bytes: &[u8], level| {
        let mut encoder = ZlibEncoder::new(Vec::new(), level);
        encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("memory takes any write")
    };
    let is_noise = bytes.len() > 4 * SAMPLE && {
        let sample = &bytes[(bytes.len() - SAMPLE) / 2..][..SAMPLE];
        encoded(sample, Compression::fast()).len() as f64 > WORTHWHILE * SAMPLE as f64
    };
    encoded(bytes, if is_noise { Compression::none() } else { Compression::fast() })
}

/// The writer of a run's field files. It compresses the mesh once, for all of them.
pub struct Series {
    points: Array,
    cells: [Array; 3],
    size: String,
    /// On several ranks, the mesh nodes in this rank's piece: those of the cells that it owns.
    nodes: Option<Vec<u32>>,
}

impl Series {
    pub fn new(mesh: &Mesh) -> Self {
        if ranks() == 1 {
            return Self::of_cells(mesh, None);
        }
        let (piece, nodes) = mesh.subset(&Vec::from_iter(mesh.own_cells()));
        Self::of_cells(&piece, Some(nodes))
    }

    fn of_cells(mesh: &Mesh, nodes: Option<Vec<u32>>) -> Self {
        let Cells { types, connectivity, offsets } = Cells::new(mesh.shapes_and_nodes());
        let positions: Vec<f64> = mesh.positions.iter().flat_map(|position| position.0).collect();
        Self {
            points: Array::new("Points", "Float64", 3, &positions),
            cells: [
                Array::new("connectivity", "Int64", 1, &connectivity),
                Array::new("offsets", "Int64", 1, &offsets),
                Array::new("types", "UInt8", 1, &types),
            ],
            size: format!(
                r#"NumberOfPoints="{}" NumberOfCells="{}""#,
                mesh.positions.len(),
                mesh.cells()
            ),
            nodes,
        }
    }

    pub fn write(
        &self,
        folder: &Folder,
        step: usize,
        fields: Vec<NodalField>,
    ) -> Result<(), Error> {
        let compress = |NodalField { name, components, mut values }| {
            if let Some(nodes) = &self.nodes {
                let at = |&node: &u32| &values[node as usize * components..][..components];
                values = nodes.iter().flat_map(at).copied().collect();
            }
            Array::new(&name, "Float64", components, &values)
        };
        let fields: Vec<_> = fields.into_iter().map(compress).collect();
        if self.nodes.is_none() {
            return folder
                .write(&Numbered::FIELDS.name(step), |out| self.write_frame(out, &fields));
        }
        let piece = format!("{}/{}", Numbered::PIECES.name(step), Numbered::piece(rank()));
        Error::agreed(folder.write(&piece, |out| self.write_frame(out, &fields)))?;
        let list = || {
            folder.write(&Numbered::PIECE_LISTS.name(step), |out| {
                self.list_pieces(out, step, &fields)
            })
        };
        Error::on_first_rank(list).map(drop)
    }

    /// Writes `fields.pvd`, given the step and the time of each field file.
    pub fn list(folder: &Folder, frames: &[(usize, f64)]) -> Result<(), Error> {
        let in_pieces = folder.steps_of(Numbered::PIECE_LISTS);
        folder.write("fields.pvd", |out| {
            writeln!(out, r#"<?xml version="1.0"?>"#)?;
            writeln!(out, "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
            for &(step, time) in frames {
                let kind = in_pieces
                    .binary_search(&step)
                    .map_or(Numbered::FIELDS, |_| Numbered::PIECE_LISTS);
                writeln!(
                    out,
                    r#"<DataSet timestep="{time:?}" part="0" file="{}"/>"#,
                    kind.name(step)
                )?;
            }
            writeln!(out, "</Collection>\n</VTKFile>")
        })
    }

    fn list_pieces(&self, out: &mut dyn Write, step: usize, fields: &[Array]) -> io::Result<()> {
        writeln!(out, r#"<?xml version="1.0"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="PUnstructuredGrid" version="1.0" byte_order="{BYTE_ORDER}">"#
        )?;
        writeln!(out, r#"<PUnstructuredGrid GhostLevel="0">"#)?;
        for (tag, attributes, arrays) in &self.sections(fields)[..2] {
            writeln!(out, "<P{tag}{attributes}>")?;
            arrays
                .iter()
                .try_for_each(|array| writeln!(out, "<PDataArray {}/>", array.attributes))?;
            writeln!(out, "</P{tag}>")?;
        }
        let folder = Numbered::PIECES.file_name(step);
        for piece in (0..ranks()).map(Numbered::piece) {
            writeln!(out, r#"<Piece Source="{folder}/{piece}"/>"#)?;
        }
        writeln!(out, "</PUnstructuredGrid>\n</VTKFile>")
    }

    /// The sections of a `.vtu` piece, each as its XML tag, its attributes and its arrays.
    fn sections<'a>(&'a self, fields: &'a [Array]) -> [(&'a str, &'a str, &'a [Array]); 3] {
        [
            ("PointData", r#" Scalars="density" Vectors="velocity""#, fields),
            ("Points", "", std::slice::from_ref(&self.points)),
            ("Cells", "", &self.cells),
        ]
    }

    fn write_frame(&self, out: &mut dyn Write, fields: &[Array]) -> io::Result<()> {
        writeln!(out, r#"<?xml version="1.0"?>"#)?;
        write!(out, r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{BYTE_ORDER}""#)?;
        writeln!(out, r#" header_type="UInt64" compressor="vtkZLibDataCompressor">"#)?;
        writeln!(out, "<UnstructuredGrid>\n<Piece {}>", self.size)?;
        let (sections, mut offset) = (self.sections(fields), 0);
        for (tag, attributes, arrays) in sections {
            writeln!(out, "<{tag}{attributes}>")?;
            for Array { attributes, compressed } in arrays {
                writeln!(out, r#"<DataArray {attributes} format="appended" offset="{offset}"/>"#)?;
                offset += compressed.len();
            }
            writeln!(out, "</{tag}>")?;
        }
        write!(out, "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_")?;
        for array in sections.iter().flat_map(|section| section.2) {
            out.write_all(&array.compressed)?;
        }
        writeln!(out, "\n</AppendedData>\n</VTKFile>")
    }
}
