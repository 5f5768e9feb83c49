import csv
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the command that the wheel has installed."""

    def run(*words, status=0):
        program = Path(sys.executable).with_name("dualflux")
        outcome = subprocess.run([program, *words], capture_output=True, text=True)
        assert outcome.returncode == status, outcome.stderr
        return outcome

    return run


@pytest.fixture
def read_table():
    def read(path):
        with open(path) as file:
            names, *rows = csv.reader(file)
        values = np.array([[float(cell or "nan") for cell in row] for row in rows])
        return dict(zip(names, values.T, strict=True))

    return read


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heeded():
    """A shell's background job inherits an ignored SIGINT, and would wait for it for ever."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
