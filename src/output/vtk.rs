//! VTK's XML format: one compressed `.vtu` file per time, and a `.pvd` file that lists them.

use std::io::{self, Write};

use bytemuck::{NoUninit, cast_slice};
use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::NodalField;
use super::folder::{Folder, Numbered};
use crate::Error;
use crate::mesh::{Mesh, Shape};
use crate::parallel::map_in_order;

/// Bytes that are compressed together; threads take a block each.
const BLOCK: usize = 1 << 18;

const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

/// VTK's number for the cell type, and our nodes in its order: corners, edges, faces, centre.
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
    /// With the header that gives the size of each block.
    compressed: Vec<u8>,
}

impl Array {
    fn new<T: NoUninit>(name: &str, kind: &str, components: usize, values: &[T]) -> Self {
        let bytes: &[u8] = cast_slice(values);
        let blocks = map_in_order(bytes.len(), BLOCK, |block| {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            encoder
                .write_all(&bytes[block])
                .and_then(|()| encoder.finish())
                .expect("memory takes any write")
        });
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

/// The fields of one run over time.
pub struct Series {
    points: Array,
    cells: [Array; 3],
    size: String,
}

impl Series {
    pub fn new(mesh: &Mesh) -> Self {
        let (mut connectivity, mut offsets, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for cell in 0..mesh.cells() {
            let (kind, order) = vtk_cell(mesh.shape(cell));
            connectivity.extend(order.iter().map(|&local| i64::from(mesh.nodes(cell)[local])));
            offsets.push(connectivity.len() as i64);
            types.push(kind);
        }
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
        }
    }

    pub fn write(
        &self,
        folder: &Folder,
        step: usize,
        fields: Vec<NodalField>,
    ) -> Result<(), Error> {
        let compress =
            |field: NodalField| Array::new(&field.name, "Float64", field.components, &field.values);
        let fields: Vec<_> = fields.into_iter().map(compress).collect();
        folder.write(&Numbered::FIELDS.name(step), |out| self.write_frame(out, &fields))
    }

    /// `frames` has the step and the time of each.
    pub fn list(folder: &Folder, frames: &[(usize, f64)]) -> Result<(), Error> {
        folder.write("fields.pvd", |out| {
            writeln!(out, r#"<?xml version="1.0"?>"#)?;
            writeln!(out, "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
            for &(step, time) in frames {
                let file = Numbered::FIELDS.name(step);
                writeln!(out, r#"<DataSet timestep="{time:?}" part="0" file="{file}"/>"#)?;
            }
            writeln!(out, "</Collection>\n</VTKFile>")
        })
    }

    fn write_frame(&self, out: &mut dyn Write, fields: &[Array]) -> io::Result<()> {
        writeln!(out, r#"<?xml version="1.0"?>"#)?;
        write!(out, r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{BYTE_ORDER}""#)?;
        writeln!(out, r#" header_type="UInt64" compressor="vtkZLibDataCompressor">"#)?;
        writeln!(out, "<UnstructuredGrid>\n<Piece {}>", self.size)?;
        let sections = [
            ("PointData", r#" Scalars="density" Vectors="velocity""#, fields),
            ("Points", "", std::slice::from_ref(&self.points)),
            ("Cells", "", &self.cells),
        ];
        let mut offset = 0;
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
