"""Save block.geo and ring.geo with other programs' writers: pip install gmsh meshio vtk."""

from pathlib import Path

import gmsh
import meshio
import vtk

HERE = Path(__file__).parent


def with_gmsh(geometry, name, order=1, partitions=0, **options):
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(str(HERE / geometry))
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    if partitions:
        gmsh.model.mesh.partition(partitions)
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(str(HERE / name))
    gmsh.finalize()


def with_vtk(writer, name, *settings):
    reader = vtk.vtkUnstructuredGridReader(file_name=str(HERE / "block-gmsh.vtk"))
    reader.Update()
    grid = reader.GetOutput()
    time = vtk.vtkFloatArray(name="TimeValue")
    time.InsertNextValue(0.5)
    grid.GetFieldData().AddArray(time)
    writer.SetInputData(grid)
    writer.SetFileName(str(HERE / name))
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()


for version, binary in [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)]:
    form = f"{version}-{['ascii', 'binary'][binary]}.msh"
    for geometry in ["block", "ring"]:
        with_gmsh(f"{geometry}.geo", f"{geometry}-{form}", MshFileVersion=version, Binary=binary)
with_gmsh("block.geo", "block-partitioned.msh", partitions=3, Binary=1)
with_gmsh("block.geo", "block-curved.msh", order=2, Binary=1, SaveParametric=1)
with_gmsh("ring.geo", "ring-parametric.msh", MshFileVersion=2.2, Binary=1, SaveParametric=1)
with_gmsh("block.geo", "block.su2")
with_gmsh("block.geo", "block-gmsh.vtk")

XML = vtk.vtkXMLUnstructuredGridWriter
with_vtk(XML(), "block-ascii.vtu", "SetDataModeToAscii")
with_vtk(XML(), "block-appended.vtu")
with_vtk(XML(), "block-raw.vtu", "EncodeAppendedDataOff", "SetCompressorTypeToNone")
with_vtk(XML(), "block-lz4.vtu", "SetDataModeToBinary", "SetCompressorTypeToLZ4")
with_vtk(XML(), "block-big-endian.vtu", "SetByteOrderToBigEndian", "SetHeaderTypeToUInt64")
with_vtk(vtk.vtkUnstructuredGridWriter(), "block-binary.vtk", "SetFileTypeToBinary")

mesh = meshio.read(HERE / "block-4.1-ascii.msh")
mesh.cell_sets, mesh.field_data = {}, {}
meshio.write(HERE / "block-meshio.vtu", mesh, compression=None)
meshio.write(HERE / "block-meshio.vtk", mesh, binary=False)
# Gmsh writes format 4.0 only in ASCII.
ring = meshio.read(HERE / "ring-2.2-ascii.msh")
ring.cell_data, ring.field_data, ring.gmsh_periodic = {}, {}, None
meshio.gmsh.write(HERE / "ring-4.0-binary.msh", ring, "4.0", binary=True)
