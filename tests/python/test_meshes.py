import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import dualflux
from dualflux import Case, InputError, Mesh, Simulation

MESHES = Path(__file__).parents[1] / "meshes"
PULSE = Case.from_toml("""
    model.equations = "euler"
    initial = { density = 1, pressure = "1 + exp(-x^2 - y^2)" }
    boundary.default.type = "slip"
    time.steps = 5
    output.pictures = false
""")
POINTS = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0.5]]
CELLS = [[[1, 4, 2]], [[0, 1, 2, 3]]]


def solved(case):
    simulation = Simulation(case)
    simulation.advance_to_end()
    return simulation


@pytest.mark.filterwarnings("ignore:4 faces of `baffle` lie inside")
@pytest.mark.parametrize("file", ["wedge.msh", "formats/block-2.2-ascii.msh", "block-4.1.msh"])
def test_meshio_and_the_solvers_own_arrays_give_the_results_of_the_file(file):
    expected = solved(PULSE.set({"mesh.file": MESHES / file}))
    for mesh in [meshio.read(MESHES / file, "gmsh"), expected.mesh]:
        found = solved(PULSE.with_mesh(mesh))
        assert_equal(vars(found.fields()), vars(expected.fields()))
        assert_equal(found.mesh.boundaries, expected.mesh.boundaries)


def test_fields_follow_the_order_of_mixed_cells():
    mesh = Mesh(POINTS, CELLS, {"left side": [[3, 0]]})
    simulation = Simulation(PULSE.with_mesh(mesh).set({"mesh.scale": 2}))
    assert_allclose(simulation.fields().volume, [2, 4])
    for found, given in zip(simulation.mesh.cells, mesh.cells, strict=True):
        assert_equal(simulation.mesh.points[found], 2 * mesh.points[given])
    counts = {name: len(faces) for name, [faces] in simulation.mesh.boundaries.items()}
    assert counts == {"left side": 1, "unnamed": 4}


def test_a_line_of_graded_segments():
    x = np.linspace(0, 1, 9) ** 2
    mesh = Mesh(x, np.column_stack([range(8), range(1, 9)]), {"left": [[0]], "right": [[8]]})
    assert_allclose(solved(PULSE.with_mesh(mesh)).fields().volume, np.diff(x))


def test_a_run_keeps_its_mesh_so_that_the_command_can_go_on(command):
    dualflux.run(PULSE.with_mesh(Mesh(POINTS, CELLS)), out="here")
    words = "run here/case.toml --out here --restart --json --set time.steps=8".split()
    assert json.loads(command(*words).stdout)["restarted_from_step"] == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.transpose(POINTS), CELLS), r"`points` has the shape \(2, 5\)"),
        (([[0, 0], [1, np.nan], [0, 1]], [[0, 1, 2]]), r"`points\[1\]`"),
        ((POINTS, [[1, 2, 5]]), "`cells` uses point 5"),
        ((POINTS, [[0.0, 1.0, 2.0]]), "`cells` has the type float64"),
        ((POINTS, [0, 1, 2]), r"`cells` has the shape \(3,\)"),
        ((POINTS, CELLS, {"lid": [[0, 1, 2]]}), r"`boundaries\['lid'\]` has the shape"),
        ((POINTS, CELLS, {'"': [[0, 1]]}), "double quotes"),
        ((POINTS, [[0, 1, 1]]), "<the mesh from arrays>"),
    ],
)
def test_a_wrong_mesh_is_named_and_leaves_no_file(arguments, message):
    with pytest.raises(InputError, match=message):
        dualflux.run(PULSE.with_mesh(Mesh(*arguments)), out="here")
    assert {file.name for file in Path().glob("here/*")} <= {".dualflux.lock"}
