"""Errors, warnings, Ctrl-C, threads and progress."""

import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import dualflux
from dualflux import Case, CaseWarning, InputError, Simulation

ENDLESS = Case.load("vortex").set({"mesh.box.cells": [16, 16], "time.end": 1e9})


def interrupt_when(has_happened):
    """From another thread, which runs only if the steps have released the GIL."""

    def wait():
        while not has_happened():
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=wait, daemon=True).start()


def is_busy(simulation):
    try:
        simulation.fields()
    except InputError as error:
        return "busy" in str(error)
    return False


def test_ctrl_c_stops_between_steps_and_the_flow_goes_on(capsys):
    simulation, shown = Simulation(ENDLESS, progress=True), []

    def has_shown_a_bar():
        shown.append(capsys.readouterr().err)
        return "| step " in "".join(shown) and is_busy(simulation)

    interrupt_when(has_shown_a_bar)
    with pytest.raises(KeyboardInterrupt):
        simulation.advance_to_end()
    steps = simulation.steps
    simulation.advance_steps(2)
    assert simulation.history()["step"][-2:].tolist() == [steps, steps + 2]


def test_ctrl_c_leaves_a_run_with_its_checkpoint():
    interrupt_when(Path("here/history.csv").exists)
    with pytest.raises(KeyboardInterrupt):
        dualflux.run(ENDLESS, out="here")
    summary = json.loads(Path("here/summary.json").read_text())
    resumed = dualflux.run(ENDLESS.set({"time.steps": summary["steps"] + 1}), "here", restart=True)
    assert not summary["completed"] and resumed["restarted_from_step"] == summary["steps"]


def test_ctrl_c_stops_the_command():
    words = "-m dualflux run vortex --out here --set time.end=1e9 --set output.pictures=false"
    with subprocess.Popen([sys.executable, *words.split()]) as child:
        while not Path("here/fields.pvd").exists():
            assert child.poll() is None
            time.sleep(0.01)
        child.send_signal(signal.SIGINT)
        assert child.wait() == 130
    assert Path("here/checkpoint.dfx").exists()


def test_an_error_has_the_commands_words(command):
    Path("slip.toml").write_text(command("cases", "sod").stdout.replace("equations", "equatoins"))
    path = str(Path("slip.toml").absolute())
    with pytest.raises(ValueError, match="did you mean `equations`") as caught:
        Simulation(path)
    assert isinstance(caught.value, dualflux.Error)
    assert command("run", path, status=2).stderr == f"error: {caught.value}\n"


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: Case.load("sodd"), "did you mean `sod`"),
        (lambda: Case.from_toml("[mesh"), "case:1"),
        (lambda: Case.from_dict({"time": {"end": None}}), "`time.end` is None"),
        (lambda: ENDLESS.set({"time.end": float("nan")}), "`time.end` is nan"),
        (lambda: ENDLESS.set("time.end=1"), "give a dict"),
        (lambda: ENDLESS.with_mesh("wing.msh"), "`mesh.file`"),
        (lambda: Simulation(ENDLESS, backend="cuda"), "no backend `cuda`"),
        (lambda: Simulation(ENDLESS, precision="f16"), "f32, f64"),
        (lambda: Simulation(ENDLESS, threads=0), "`threads` is 0"),
        (lambda: Simulation(ENDLESS).advance_to(-1), "later, finite time"),
        (lambda: Simulation(ENDLESS).advance_steps(-1), "-1 steps"),
    ],
)
def test_a_slip_has_its_cure(slip, message):
    with pytest.raises(InputError, match=message):
        slip()


def test_a_warning_is_given_once_and_points_at_the_caller():
    case = Case.load("sod").set({"boundary": {"default": {"type": "wall"}}})
    with pytest.warns(CaseWarning, match="no viscosity") as caught:
        Simulation(case).advance_steps(2)
    assert [warning.filename for warning in caught] == [__file__]
