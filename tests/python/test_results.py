"""Python gives what the command gives."""

import json
import multiprocessing
import pickle
import tomllib
from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_equal

import dualflux
from dualflux import Case, Simulation

CASES = [
    ("sod", "cpu", {"mesh.box.cells": [200]}),
    ("quadrants", "gpu", {"mesh.box.cells": [24, 24], "output.every": 0.3}),
    ("heated-cavity", "cpu", {"mesh.box.cells": [12, 12], "time.end": 20}),
    ("aerofoil", "cpu", {"mesh.aerofoil.cells_around": 32, "time.residual": 1e-3}),
    ("cavity", "cpu", {"mesh.box.cells": [12, 12], "time.end": 3}),
]


def without_clocks(summary):
    return {key: value for key, value in summary.items() if "seconds" not in key + str(value)}


@pytest.mark.parametrize(("name", "backend", "values"), CASES)
def test_the_bits_are_the_commands(name, backend, values, command, read_table):
    values = {**values, "output.pictures": False}
    sets = [f"--set={key}={json.dumps(value)}" for key, value in values.items()]
    printed = command("run", name, f"--backend={backend}", "--out=theirs", "--json", *sets).stdout
    case = Case.load(name).set(values)
    summary = dualflux.run(case, out="ours", backend=backend)
    assert summary == json.loads(Path("ours/summary.json").read_text())
    assert without_clocks(summary) == without_clocks(json.loads(printed))
    assert Path("ours/final.vtu").read_bytes() == Path("theirs/final.vtu").read_bytes()

    simulation = Simulation(case, backend=backend)
    simulation.advance_to_end()
    assert simulation.is_finished
    assert without_clocks(simulation.summary()) == without_clocks(summary)
    fields, written = simulation.fields(), meshio.read("theirs/final.vtu").cell_data
    for field in ["density", "pressure", "velocity", "vorticity", *fields.scalars]:
        ours, [theirs] = {**vars(fields), **fields.scalars}[field], written[field]
        assert_equal(ours.astype(theirs.dtype), theirs.reshape(ours.shape))
    tables = {"history": simulation.history(), **simulation.lines(), **simulation.surfaces()}
    assert_equal(tables, {path.stem: read_table(path) for path in Path("theirs").glob("*.csv")})


def test_a_case_comes_from_a_name_a_file_a_text_or_a_dict(command):
    text = command("cases", "sod").stdout
    Path("tube.toml").write_text(text)
    cases = ["sod", Path("tube.toml"), Case.from_toml(text), Case.from_dict(tomllib.loads(text))]
    cases.append(pickle.loads(pickle.dumps(Case.load("tube.toml").set({"time.cfl": 0.9}))))
    densities = []
    for case in cases:
        simulation = Simulation(case, backend="cpu")
        simulation.advance_to(0.1)
        assert simulation.time == 0.1
        densities.append(simulation.fields().density)
    assert_equal(densities[1:], densities[:-1])
    assert simulation.summary()["errors"]["density"]["l1"] < 0.01


def test_set_takes_numpy_values_and_leaves_the_case_as_it_is():
    case = Case.load("sod").set({"mesh.box.cells": np.array([30]), "time.end": np.float32(0.125)})
    case.set({"mesh.box.cells": (40,)})
    simulation = Simulation(case)
    simulation.advance_to_end()
    assert (simulation.time, len(simulation.fields().volume)) == (0.125, 30)


def test_earlier_results_stay_unless_forced_and_a_restart_goes_on():
    case = Case.load("sod").set({"time.steps": 5, "output.pictures": False})
    dualflux.run(case)
    with pytest.raises(dualflux.InputError, match="out.sod holds earlier results"):
        dualflux.run(case)
    assert dualflux.run(case.set({"time.steps": 7}), restart=True)["restarted_from_step"] == 5
    assert dualflux.run(case, force=True)["steps"] == 5


def steps_of(case):
    case = case.set({"output.animation": True})
    return dualflux.run(case, out=str(multiprocessing.current_process().pid), force=True)["steps"]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_pool_of_forked_processes_works_after_its_parent_has_run():
    case = Case.load("quadrants").set({"mesh.box.cells": [8, 8], "output.every": 0.4})
    steps = steps_of(case)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(steps_of, [case]).get(120) == [steps]
