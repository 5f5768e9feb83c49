"""Save small meshes with the writers of OpenFOAM, Gmsh and VTK.

It needs `pip install gmsh vtk`, and Debian's package openfoam.
"""

import lzma
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import vtk

HERE = Path(__file__).parent.resolve()
FORMATS = HERE.parent / "formats"
HEADER = "FoamFile { version 2.0; format ascii; class dictionary; object dictionary; }\n"
# 4 x 2 cells in a rectangle of 2 x 1, periodic along x.
STRIP = """
vertices ((0 0 0) (2 0 0) (2 1 0) (0 1 0) (0 0 0.1) (2 0 0.1) (2 1 0.1) (0 1 0.1));
blocks (hex (0 1 2 3 4 5 6 7) (4 2 1) simpleGrading (1 2 1));
boundary (
    left { type cyclic; neighbourPatch right; faces ((0 4 7 3)); }
    right { type cyclic; neighbourPatch left; faces ((1 2 6 5)); }
    walls { type wall; faces ((0 1 5 4) (3 7 6 2)); }
);
"""
TUBE = """
vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 5) (1 0 5) (1 1 5) (0 1 5));
blocks (hex (0 1 2 3 4 5 6 7) (1 1 5) simpleGrading (1 1 1));
boundary (ends { type patch; faces ((0 3 2 1) (4 5 6 7)); });
"""


def run(folder: Path, *command: str | Path) -> None:
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(folder)}
    subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)


def with_openfoam(name: str, settings: str, blocks: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder)
        (case / "system").mkdir()
        control = f"deltaT 1; writeInterval 1; writePrecision 12; {settings}"
        (case / "system/controlDict").write_text(HEADER + control)
        for part in ["fvSchemes", "fvSolution"]:
            schemes = "divSchemes {} gradSchemes {} laplacianSchemes {}"
            (case / "system" / part).write_text(HEADER + schemes)
        if blocks:
            (case / "system/blockMeshDict").write_text(HEADER + blocks)
            run(case, "blockMesh")
        else:
            # gmshToFoam takes each cell once, and only plain names.
            lines = (FORMATS / "block.geo").read_text().replace("entrée d'air", "inlet").split("\n")
            kept = [line for line in lines if "everything" not in line and "baffle" not in line]
            (case / "block.geo").write_text("\n".join(kept))
            run(case, "gmsh", "-3", "block.geo", "-format", "msh22")
            run(case, "gmshToFoam", "block.msh")
        target = HERE / name / "constant/polyMesh"
        shutil.rmtree(target, ignore_errors=True)
        unread = shutil.ignore_patterns("sets", "*Zones*")
        shutil.copytree(case / "constant/polyMesh", target, ignore=unread)
        if name == "block-ascii":
            run(case, "foamMeshToFluent")
            shutil.copy(next(case.glob("fluentInterface/*.msh")), HERE / "block-fluent.msh")


def filled(kind: str, name: str, tuples: int, components: int = 1) -> vtk.vtkAbstractArray:
    array = getattr(vtk, f"vtk{kind}Array")(name=name, number_of_components=components)
    array.SetComponentName(components - 1, "the last")
    for index in range(tuples * components):
        text = ["CELL_DATA 1", "", "long " * 14][index % 3]
        values = {"String": text, "Variant": vtk.vtkVariant(text), "Float": float("nan")}
        array.InsertNextValue({**values, "Char": "a"}.get(kind, index % 2))
    return array


def strip() -> vtk.vtkUnstructuredGrid:
    """Two squares, and a segment at each end."""
    reader = vtk.vtkUnstructuredGridReader(file_name=str(HERE.parent / "faults/unsigned-short.vtk"))
    reader.Update()
    return reader.GetOutput()


def with_every_array(name: str, is_binary: bool) -> None:
    grid = strip()
    groups = grid.GetCellData().GetArray("boundary")
    grid.GetCellData().RemoveArray("boundary")
    grid.GetFieldData().AddArray(filled("String", "POINTS 3", 3))
    for data, tuples in [(grid.GetPointData(), 6), (grid.GetCellData(), 4)]:
        data.SetScalars(filled("UnsignedChar", "colour", tuples, 3))
        data.SetVectors(filled("Double", "vectors", tuples, 3))
        data.SetNormals(filled("Float", "normals", tuples, 3))
        data.SetTensors(filled("Double", "tensors", tuples, tuples if tuples == 6 else 9))
        data.SetTCoords(filled("Float", "texture", tuples, 2))
        data.SetGlobalIds(filled("IdType", "ids", tuples))
        data.SetPedigreeIds(filled("String", "pedigree", tuples))
    kinds = "Bit Char SignedChar Short UnsignedInt Long UnsignedLongLong Float String Variant"
    for kind in kinds.split():
        grid.GetCellData().AddArray(filled(kind, f"a {kind}", 4, 3 if kind == "Bit" else 1))
    grid.GetCellData().AddArray(groups)
    grid.GetPoints().GetData().GetRange(-1)
    writer = vtk.vtkUnstructuredGridWriter(file_name=str(HERE / name), file_type=1 + is_binary)
    writer.SetInputData(grid)
    writer.Write()


def in_pieces(name: str, ghost_level: int) -> None:
    reader = vtk.vtkUnstructuredGridReader(file_name=str(FORMATS / "block-gmsh.vtk"))
    pieces = vtk.vtkExtractUnstructuredGridPiece(input_connection=reader.GetOutputPort())
    writer = vtk.vtkXMLUnstructuredGridWriter(file_name=str(HERE / name), number_of_pieces=3)
    writer.SetInputConnection(pieces.GetOutputPort())
    writer.SetGhostLevel(ghost_level)
    writer.SetDataModeToBinary()
    if ghost_level == 0:
        writer.SetCompressorTypeToLZMA()
    writer.Write()


with_openfoam("block-ascii", "writeFormat ascii;")
with_openfoam("block-binary", "writeFormat binary;")
with_openfoam("strip", "writeFormat ascii; writeCompression on;", STRIP)
with_openfoam("tube", "writeFormat ascii;", TUBE)
node_sets = ["-setnumber", "Mesh.SaveGroupsOfNodes", "1"]
run(HERE, "gmsh", "-3", FORMATS / "block.geo", *node_sets, "-o", "block.inp")
run(HERE, "gmsh", "-2", FORMATS / "ring.geo", "-order", "2", "-o", "ring-curved.inp")
run(HERE, "gmsh", "-3", FORMATS / "block.geo", "-format", "msh1", "-o", "block-1.msh")
run(HERE, "xz", "--keep", "--force", "block-1.msh")
with_every_array("arrays-ascii.vtk", is_binary=False)
with_every_array("arrays-binary.vtk", is_binary=True)
in_pieces("block-pieces.vtu", ghost_level=0)
in_pieces("block-ghosts.vtu", ghost_level=1)
(HERE / "blanks.xz").write_bytes(lzma.compress(b" " * (16 << 20)))
