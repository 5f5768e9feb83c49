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
use super::pieces;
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
        let writer = Self { grid, directory, double, packed_mesh: OnceLock::new() };
        // The output's thread may not talk to other ranks.
        if !writer.grid.ranks().is_alone() {
            writer.packed_mesh();
        }
        writer
    }

    pub fn has_pieces(&self) -> bool {
        self.grid.problem.output.has_pieces
    }

    fn packed_mesh(&self) -> &[u8] {
        self.packed_mesh.get_or_init(|| {
            let mut text = Vec::new();
            write_mesh(&mut text, self.grid.mesh(), self.has_pieces())
                .expect("a Vec takes any bytes");
            text
        })
    }

    /// Turns this rank's data into what `write` takes. All ranks must call it.
    pub fn prepare(&self, own: CellData) -> CellData {
        if self.has_pieces() { own } else { own.gathered(self.grid.mesh()) }
    }

    /// Returns the name of the file that a reader opens.
    pub fn write(&self, name: &str, data: &CellData) -> Result<String> {
        let (mesh, ranks) = (self.grid.mesh(), self.grid.ranks());
        if !self.has_pieces() {
            self.write_grid(&self.directory, name, data, [mesh.whole.nodes, mesh.whole.cells()])?;
            return Ok(name.to_owned());
        }
        let (folder, piece) = (
            Directory::new(&self.directory.path_of(&pieces::folder_name(name))),
            format!("{}.vtu", ranks.rank),
        );
        folder.create("")?;
        self.write_grid(&folder, &piece, data, [mesh.nodes.len(), mesh.own_cells().count()])?;
        // The root cannot do this before its checkpoint, as it does for whole frames.
        folder.sync(&piece)?;
        pieces::write_index(
            &self.directory,
            name,
            data,
            if self.double { "Float64" } else { "Float32" },
            ranks.count,
        )?;
        Ok(pieces::index_name(name))
    }

    fn write_grid(
        &self,
        directory: &Directory,
        name: &str,
        data: &CellData,
        [nodes, cells]: [usize; 2],
    ) -> Result<()> {
        directory.write(name, |file| {
            writeln!(file, r#"<?xml version="1.0"?>"#)?;
            writeln!(
                file,
                r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{BYTE_ORDER}" header_type="UInt64" compressor="vtkZLibDataCompressor">"#
            )?;
            writeln!(file, r#"<UnstructuredGrid><Piece NumberOfPoints="{nodes}" NumberOfCells="{cells}">"#)?;
            for (element, arrays) in [("PointData", &data.on_nodes), ("CellData", &data.on_cells)] {
                writeln!(file, "<{element}>")?;
                arrays.iter().try_for_each(|array| self.write_field(file, array))?;
                writeln!(file, "</{element}>")?;
            }
            file.write_all(self.packed_mesh())?;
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

/// That of this rank's piece, or else the whole on the root.
fn write_mesh(file: &mut dyn Write, mesh: &Mesh, is_piece: bool) -> io::Result<()> {
    writeln!(file, "<Points>")?;
    write_array(
        file,
        "Points",
        "Float64",
        3,
        &if is_piece { mesh.nodes.clone() } else { mesh.gather_on_nodes(&mesh.nodes) },
    )?;
    writeln!(file, "</Points><Cells>")?;
    // The limits on a mesh keep these below 2³¹.
    let corners = mesh.cells_as_given().flat_map(|cell| mesh.cell_corners(cell)).copied();
    let shapes = mesh.cells_as_given().map(|cell| mesh.shape(cell).rank() as u8).collect();
    let (corners, shapes) = match is_piece {
        true => (corners.collect(), shapes),
        false => (
            mesh.collector(|cell| mesh.shape(cell).corners)
                .gather(corners.map(|node| mesh.node_number(node)).collect(), 1),
            mesh.collector(|_| 1).gather(shapes, 1),
        ),
    };
    write_array(file, "connectivity", "Int32", 1, &corners)?;
    let ends = shapes.iter().scan(0, |end, &shape| {
        *end += SHAPES[usize::from(shape)].corners as u32;
        Some(*end)
    });
    write_array(file, "offsets", "Int32", 1, &ends.collect::<Vec<_>>())?;
    let types: Vec<u8> =
        shapes.into_iter().map(|shape| CELL_TYPES[usize::from(shape)] as u8).collect();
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
