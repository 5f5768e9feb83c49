"""A whole run, with its files."""

from __future__ import annotations

import json
import os
from contextlib import closing
from pathlib import Path
from typing import Any

from . import _native
from ._case import Case, as_case
from ._progress import Progress
from ._simulation import Backend, Precision, choices


def run(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    backend: Backend = "auto",
    device: str | int | None = None,
    precision: Precision | None = None,
    threads: int | None = None,
    force: bool = False,
    restart: bool = False,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Does what `dualflux run` does with the flags of those names, and returns `summary.json`.

    Ctrl-C writes a checkpoint and the results so far, and then raises `KeyboardInterrupt`.
    """
    case = as_case(case)
    folder = case._native.default_folder() if out is None else Path(out)
    where = choices(backend, device, precision, threads)
    with case._with_mesh_in(folder) as native, closing(Progress(progress)) as watcher:
        summary: dict[str, Any] = json.loads(
            _native.run(native, where, folder, restart, force, watcher)
        )
    watcher.warn(summary.get("warnings", []))
    return summary
