"""Check that VTK's own reader opens what a run writes: vtk_reader.py [mpirun ...] DUALFLUX."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

RUNS = [
    ("sod --precision f64", "Length", 1e-12),
    ("cylinder-euler --precision f32", "Area", 1e-6),
    ("blast3d --precision f64 --set mesh.box.cells=[9,8,7]", "Volume", 1e-12),
    ("quadrants --set mesh.file=formats/ring-4.1-ascii.msh", "Area", 1e-12),
    ("blast3d --set mesh.file=formats/block.su2", "Volume", 1e-9),
    ("cylinder-euler --set output.pieces=true", "Area", 1e-12),
]


def mass(path, measure):
    """The integral of the density, over VTK's own idea of the cells."""
    reader = vtkXMLGenericDataObjectReader(file_name=str(path))
    sizes = vtkCellSizeFilter(input_connection=reader.GetOutputPort())
    sizes.Update()
    data = sizes.GetOutput().GetCellData()
    size, density, pressure, velocity = (
        vtk_to_numpy(data.GetArray(name)) for name in (measure, "density", "pressure", "velocity")
    )
    assert size.min() > 0 and pressure.min() > 0 and velocity.shape == (len(size), 3)
    return size @ density


for arguments, measure, tolerance in RUNS:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        options = ["--backend", "cpu", "--out", folder, "--set=time.steps=10", "--set=output={}"]
        command = [
            *sys.argv[1:-1],
            Path(sys.argv[-1]).resolve(),
            "run",
            *options,
            *arguments.split(),
        ]
        subprocess.run(command, cwd=Path(__file__).parent / "meshes", check=True)
        rows = list(csv.DictReader((out / "history.csv").read_text().splitlines()))
        frames = ElementTree.parse(out / "fields.pvd").iter("DataSet")
        files = [frame.get("file") for frame in frames] + [next(out.glob("final.*vtu")).name]
        found = [mass(out / name, measure) for name in files]
        expected = [float(rows[index]["mass"]) for index in (0, -1, -1)]
        np.testing.assert_allclose(found, expected, rtol=tolerance)
print(f"VTK read {len(RUNS)} runs, and found the masses of their histories")
