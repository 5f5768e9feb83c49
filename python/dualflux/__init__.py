"""A flow solver for unstructured meshes, on any GPU or on the CPU.

A `Case` describes the flow. `run` does what the command `dualflux run` does, files included, and
a `Simulation` keeps everything in memory:

    case = dualflux.Case.load("sod").set({"mesh.box.cells": [200]})
    simulation = dualflux.Simulation(case, backend="cpu")
    simulation.advance_to(0.1)
    density = simulation.fields().density
"""

import os
import sys

from ._case import Case
from ._errors import CaseWarning, Error, InputError, RunError
from ._mesh import Mesh
from ._native import VERSION
from ._run import run
from ._simulation import Fields, Simulation

__version__ = VERSION
__all__ = [
    "Case",
    "CaseWarning",
    "Error",
    "Fields",
    "InputError",
    "Mesh",
    "RunError",
    "Simulation",
    "run",
]

if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
    # Without a desktop, Mesa's layer that sorts the adapters prints errors about Wayland.
    os.environ.setdefault("NODEVICE_SELECT", "1")
