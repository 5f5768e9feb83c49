//! Compressed VTU files. `vtkio` would pack the mesh again for every frame, which takes longer than the fields.

use std::io::{self, Write};
use std::sync::{Arc, OnceLock};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use bytemuck::{Pod, cast_slice};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use vtkio::model::CellType;

use super::cell_data::{Array, CellData};
use super::directory::Directory;
use crate::discrete::Discretization;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::shape::SHAPES;

const CELL_TYPES: [CellType; SHAPES.len()] = [
    CellType::Line,
    CellType::Triangle,
    CellType::Quad,
    CellType::Tetra,
    CellType::Pyramid,
    CellType::Wedge,
    CellType::Hexahedron,
];
const BLOCK_BYTES: usize = 1 << 20;
const BYTE_ORDER: &str = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };

pub struct VtuWriter {
    pub grid: Arc<Discretization>,
    pub directory: Directory,
    double: bool,
    /// The elements `Points` and `Cells`.
    packed_mesh: OnceLock<Vec<u8>>,
}

impl VtuWriter {
    pub fn new(grid: Arc<Discretization>, directory: Directory, double: bool) -> Self {
        Self { grid, directory, double, packed_mesh: OnceLock::new() }
    }

    pub fn write(&self, name: &str, data: &CellData) -> Result<()> {
        let mesh = self.grid.mesh();
        let packed_mesh = self.packed_mesh.get_or_init(|| {
            let mut text = Vec::new();
            write_mesh(&mut text, mesh).expect("a Vec takes any bytes");
            text
        });
        self.directory.write(name, |file| {
            writeln!(file, r#"<?xml version="1.0"?>"#)?;
            writeln!(
                file,
                r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{BYTE_ORDER}" header_type="UInt64" compressor="vtkZLibDataCompressor">"#
            )?;
            let (nodes, cells) = (mesh.nodes.len(), mesh.cell_count());
            writeln!(file, r#"<UnstructuredGrid><Piece NumberOfPoints="{nodes}" NumberOfCells="{cells}">"#)?;
            for (element, arrays) in [("PointData", &data.on_nodes), ("CellData", &data.on_cells)] {
                writeln!(file, "<{element}>")?;
                arrays.iter().try_for_each(|array| self.write_field(file, array))?;
                writeln!(file, "</{element}>")?;
            }
            file.write_all(packed_mesh)?;
            writeln!(file, "</Piece></UnstructuredGrid></VTKFile>")
        })
    }

    fn write_field(&self, file: &mut dyn Write, array: &Array) -> io::Result<()> {
        let Array { name, components, values } = array;
        if self.double {
            return write_array(file, name, "Float64", *components, values);
        }
        let singles: Vec<f32> = values.iter().map(|&value| value as f32).collect();
        write_array(file, name, "Float32", *components, &singles)
    }
}

fn write_mesh(file: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    writeln!(file, "<Points>")?;
    write_array(file, "Points", "Float64", 3, &mesh.nodes)?;
    writeln!(file, "</Points><Cells>")?;
    // The limits on a mesh keep these below 2³¹.
    let corners: Vec<u32> =
        mesh.cells_as_given().flat_map(|cell| mesh.cell_corners(cell)).copied().collect();
    write_array(file, "connectivity", "Int32", 1, &corners)?;
    let shapes = mesh.cells_as_given().map(|cell| mesh.shape(cell));
    let ends = shapes.clone().scan(0, |end, shape| {
        *end += shape.corners as u32;
        Some(*end)
    });
    write_array(file, "offsets", "Int32", 1, &ends.collect::<Vec<_>>())?;
    let types: Vec<u8> = shapes.map(|shape| CELL_TYPES[shape.rank()] as u8).collect();
    write_array(file, "types", "UInt8", 1, &types)?;
    writeln!(file, "</Cells>")
}

/// Base64 keeps the file valid XML, which raw data would not.
fn write_array(
    file: &mut dyn Write,
    name: &str,
    kind: &str,
    components: usize,
    values: &[impl Pod],
) -> io::Result<()> {
    let bytes: &[u8] = cast_slice(values);
    let mut header =
        vec![bytes.len().div_ceil(BLOCK_BYTES), BLOCK_BYTES, bytes.len() % BLOCK_BYTES];
    let mut packed = Vec::new();
    for block in bytes.chunks(BLOCK_BYTES) {
        let start = packed.len();
        let mut encoder = ZlibEncoder::new(&mut packed, Compression::fast());
        encoder.write_all(block)?;
        header.push(encoder.finish()?.len() - start);
    }
    let header: Vec<u64> = header.into_iter().map(|size| size as u64).collect();
    // With a count of one, some readers make a matrix of a scalar.
    let count = if components > 1 {
        format!(r#" NumberOfComponents="{components}""#)
    } else {
        String::new()
    };
    write!(file, r#"<DataArray type="{kind}" Name="{name}"{count} format="binary">"#)?;
    for part in [cast_slice(&header), &packed[..]] {
        let mut encoder = EncoderWriter::new(&mut *file, &STANDARD);
        encoder.write_all(part)?;
        encoder.finish()?;
    }
    writeln!(file, "</DataArray>")
}
