//! Compressed VTU files. `vtkio` would pack the mesh again for every frame, which takes longer than the fields.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use bytemuck::{Pod, cast_slice};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use vtkio::model::CellType;

use super::cell_data::{Array, CellData};
use super::directory::{Directory, write_failure};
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
    packed_mesh: PackedMesh,
}

/// The elements `Points` and `Cells`.
enum PackedMesh {
    /// It is packed when it is first written.
    InMemory(OnceLock<Vec<u8>>),
    /// That of all ranks, which would cost the root too much memory. The file has no name.
    OnDisk(Mutex<File>),
}

impl VtuWriter {
    /// All ranks must call it.
    pub fn new(grid: Arc<Discretization>, directory: Directory, double: bool) -> Result<Self> {
        let (mesh, mut packed_mesh) = (grid.mesh(), PackedMesh::InMemory(OnceLock::new()));
        let pack = || {
            let mut file = BufWriter::new(tempfile::tempfile_in(&directory.path)?);
            write_mesh(&mut file, mesh, false)?;
            Ok(PackedMesh::OnDisk(file.into_inner()?.into()))
        };
        if !grid.ranks().is_alone() && !grid.problem.output.has_pieces {
            let packed = match grid.ranks().is_root() {
                true => pack().map(|packed| packed_mesh = packed),
                false => write_mesh(&mut io::sink(), mesh, false),
            };
            packed.map_err(|error| write_failure(&directory.path, &error))?;
        }
        Ok(Self { grid, directory, double, packed_mesh })
    }

    pub fn has_pieces(&self) -> bool {
        self.grid.problem.output.has_pieces
    }

    fn write_packed_mesh(&self, file: &mut dyn Write) -> io::Result<()> {
        match &self.packed_mesh {
            PackedMesh::InMemory(text) => file.write_all(text.get_or_init(|| {
                let mut text = Vec::new();
                write_mesh(&mut text, self.grid.mesh(), self.has_pieces())
                    .expect("a Vec takes any bytes");
                text
            })),
            PackedMesh::OnDisk(spool) => {
                let mut spool = spool.lock().unwrap_or_else(PoisonError::into_inner);
                spool.rewind()?;
                io::copy(&mut *spool, file).map(drop)
            }
        }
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
            self.write_packed_mesh(file)?;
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
