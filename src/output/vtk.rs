//! VTU files, and the PVD file that makes a time series of them.

use std::fs::File;
use std::io::{self, Write};

use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, IOBuffer, UnstructuredGridPiece,
    Version, VertexNumbers, Vtk,
};

use super::directory::{Directory, FINAL, SERIES, frame_name};
use super::fields::Fields;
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

#[derive(Default)]
pub struct Series {
    times: Vec<f64>,
}

impl Series {
    pub fn add(
        &mut self,
        directory: &Directory,
        time: f64,
        mesh: &Mesh,
        fields: Fields,
        stream_function: Option<Vec<f64>>,
        double: bool,
    ) -> Result<()> {
        directory.write(&frame_name(self.times.len()), |file| {
            write_vtu(file, mesh, fields, stream_function, double)
        })?;
        self.times.push(time);
        directory.write(SERIES, |file| {
            writeln!(file, r#"<?xml version="1.0"?>"#)?;
            writeln!(file, r#"<VTKFile type="Collection" version="0.1"><Collection>"#)?;
            for (index, time) in self.times.iter().enumerate() {
                writeln!(
                    file,
                    r#"<DataSet timestep="{time:?}" part="0" file="{}"/>"#,
                    frame_name(index)
                )?;
            }
            writeln!(file, "</Collection></VTKFile>")
        })
    }

    /// Copies the last frame to `final.vtu`.
    pub fn finish(&self, directory: &Directory) -> Result<()> {
        let last = directory.path_of(&frame_name(self.times.len().saturating_sub(1)));
        directory.write(FINAL, |file| io::copy(&mut File::open(last)?, file).map(drop))
    }
}

fn write_vtu(
    file: &mut dyn Write,
    mesh: &Mesh,
    fields: Fields,
    stream_function: Option<Vec<f64>>,
    double: bool,
) -> io::Result<()> {
    let reals = |values: Vec<f64>| match double {
        true => IOBuffer::F64(values),
        false => IOBuffer::F32(values.into_iter().map(|value| value as f32).collect()),
    };
    let shapes = mesh.cells_as_given().map(|cell| mesh.shape(cell));
    let ends = shapes.clone().scan(0, |end, shape| {
        *end += shape.corners as u64;
        Some(*end)
    });
    let piece = UnstructuredGridPiece {
        points: IOBuffer::F64(mesh.nodes.iter().flat_map(|node| node.to_array()).collect()),
        cells: Cells {
            cell_verts: VertexNumbers::XML {
                connectivity: mesh
                    .cells_as_given()
                    .flat_map(|cell| mesh.cell_corners(cell))
                    .map(|&node| node.into())
                    .collect(),
                offsets: ends.collect(),
            },
            types: shapes.map(|shape| CELL_TYPES[shape.rank()]).collect(),
        },
        data: Attributes {
            point: stream_function
                .map(|values| Attribute::scalars("stream_function", 1).with_data(reals(values)))
                .into_iter()
                .collect(),
            cell: vec![
                Attribute::scalars("density", 1).with_data(reals(fields.density)),
                Attribute::scalars("pressure", 1).with_data(reals(fields.pressure)),
                Attribute::vectors("velocity").with_data(reals(fields.velocity.into_flattened())),
                Attribute::generic("vorticity", 3)
                    .with_data(reals(fields.vorticity.into_flattened())),
            ],
        },
    };
    let vtk = Vtk {
        version: Version::XML { major: 1, minor: 0 },
        title: String::new(),
        byte_order: ByteOrder::LittleEndian,
        data: DataSet::inline(piece),
        file_path: None,
    };
    vtk.write_xml(file).map_err(|error| io::Error::other(error.to_string()))
}
