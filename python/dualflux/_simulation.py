"""A flow in memory."""

from __future__ import annotations

import json
import operator
import os
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Floats, Indices, floats
from ._case import Case, as_case
from ._errors import input_error
from ._mesh import Mesh
from ._progress import Progress

Backend = Literal["auto", "gpu", "cpu", "reference"]
Precision = Literal["f32", "f64"]
Table = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Fields:
    """A row for each cell, in the order of the mesh. Vectors always have three components.

    The arrays are copies: changing one leaves the simulation as it is.
    """

    position: Floats
    """The cell's centroid. Read-only."""
    volume: Floats
    """The cell's length, area or volume; in axisymmetric flow, that of its ring. Read-only."""
    density: Floats
    """The depth, in shallow water."""
    pressure: Floats
    velocity: Floats
    """The mean over the cell's faces."""
    vorticity: Floats
    scalars: dict[str, Floats]
    """Each `[[scalar]]` of the case, by its name."""
    bed: Floats | None = None
    """The height of the ground, on terrain."""
    level: Floats | None = None
    """That of the water's surface, on terrain."""


class Simulation:
    """A flow that is advanced and inspected in memory. It leaves no files.

    The options are the command's flags. `progress` shows a bar; by default a terminal and a
    notebook have one. Ctrl-C raises `KeyboardInterrupt` between two steps, and the flow can go on.
    """

    def __init__(
        self,
        case: Case | str | os.PathLike[str],
        *,
        backend: Backend = "auto",
        device: str | int | None = None,
        precision: Precision | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.case = as_case(case)
        with TemporaryDirectory() as folder, self.case._with_mesh_in(Path(folder)) as native:
            self._native = _native.Simulation(native, choices(backend, device, precision, threads))
        self._progress = Progress(progress)
        self.advance_steps(0)

    @property
    def time(self) -> float:
        """The simulated time. With local steps, their number stands for it."""
        return self._native.status()[0]

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        return self._native.status()[1]

    @property
    def residual(self) -> float | None:
        """That of local steps, over the largest that it has been."""
        return self._native.status()[2]

    @property
    def is_finished(self) -> bool:
        """Whether `advance_to_end` has nothing left to do."""
        return self._native.status()[3]

    def advance_to(self, time: float) -> None:
        """Steps until exactly that time, which may lie beyond the case's end."""
        self._advance(float(time), None)

    def advance_steps(self, steps: int) -> None:
        """Takes that many more steps, whatever the case's end."""
        if operator.index(steps) < 0:
            raise input_error(f"cannot take {steps} steps", "give zero or more")
        self._advance(None, operator.index(steps))

    def advance_to_end(self) -> None:
        """Steps as far as `run` would, with the same results to the last bit."""
        self._advance(None, None)

    def fields(self) -> Fields:
        """The current solution; after a blow-up, the last good one."""
        velocity, vorticity, names, rows = self._native.fields()
        others = dict(zip(names, rows, strict=True))
        density, pressure = others.pop("density"), others.pop("pressure")
        bed = self._native.bed()
        level = None if bed is None else bed + density
        return Fields(*self._geometry, density, pressure, velocity, vorticity, others, bed, level)

    def set_fields(self, **fields: ArrayLike) -> None:
        """Replaces `density`, `pressure`, `velocity` or scalars, in the shapes of `fields()`.

        The other fields stay. The velocity is interpolated to the faces of the cells in which it
        has changed, and in incompressible flow made free of divergence. After an error nothing has
        changed.
        """
        self._native.set_fields([(name, floats(name, array)) for name, array in fields.items()])

    @cached_property
    def mesh(self) -> Mesh:
        """As the solver has it: scaled, refined, its points renumbered, and no periodic faces."""
        points, cells, boundaries = self._native.mesh()
        faces = {name: _blocks(*corners) for name, corners in boundaries}
        return Mesh(points.reshape(-1, 3), _blocks(*cells), faces)

    def history(self) -> Table:
        """The columns of `history.csv`, with a further row where each call has stopped."""
        return _table(*self._native.history())

    def lines(self) -> dict[str, Table]:
        """The current columns of each `[[line]]`, by its name."""
        return {name: _table(*columns) for name, columns in self._native.lines()}

    def surfaces(self) -> dict[str, Table]:
        """The current columns of each `[[surface]]`, by its name."""
        return {name: _table(*columns) for name, columns in self._native.surfaces()}

    def summary(self) -> dict[str, Any]:
        """What `summary.json` would hold now, such as the `errors` and the `monitors`."""
        summary: dict[str, Any] = json.loads(self._native.summary())
        return summary

    def _advance(self, time: float | None, steps: int | None) -> None:
        with closing(self._progress):
            messages = self._native.advance(time, steps, self._progress)
        self._progress.warn(messages)

    @cached_property
    def _geometry(self) -> tuple[Floats, Floats]:
        position, volume = self._native.geometry()
        position.flags.writeable = volume.flags.writeable = False
        return position.reshape(-1, 3), volume


def choices(
    backend: Backend, device: str | int | None, precision: Precision | None, threads: int | None
) -> tuple[str, str | None, str | None, int | None]:
    return backend, None if device is None else str(device), precision, threads


def _table(columns: list[str], values: Floats) -> Table:
    return dict(zip(columns, values.reshape(-1, len(columns)).T.copy(), strict=True))


def _blocks(sizes: NDArray[np.uint8], corners: NDArray[np.uint32]) -> list[Indices]:
    """A block for each run of cells or faces with the same number of corners."""
    starts = np.flatnonzero(np.diff(sizes, prepend=0))
    offsets = np.cumsum(sizes, dtype=np.int64) - sizes
    runs = np.split(corners.astype(np.int64), offsets[starts])[1:]
    return [run.reshape(-1, size) for run, size in zip(runs, sizes[starts], strict=True)]
