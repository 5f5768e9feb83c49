"""The description of a flow."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._errors import InputError, input_error
from ._mesh import Mesh, MeshioMesh


class Case:
    """A flow, with the keys of a case file. It never changes: `set` returns another.

    Only the syntax is checked here. Keys and values are checked when the case is used.
    """

    def __init__(
        self,
        read: Callable[[str], _native.Case],
        source: str,
        assignments: tuple[str, ...] = (),
        mesh: Mesh | None = None,
    ) -> None:
        """Use `load`, `from_toml` or `from_dict`."""
        self._recipe, self._assignments, self._mesh = (read, source), assignments, mesh
        self._native = read(source)
        for assignment in assignments:
            self._native = self._native.set(assignment)

    @classmethod
    def load(cls, path_or_name: str | os.PathLike[str]) -> Case:
        """Reads a case file or, if there is no such file, takes the built-in case of that name."""
        # The case must find its mesh after a change of the working directory.
        source = os.fspath(path_or_name)
        return cls(_load, os.path.abspath(source) if os.path.isfile(source) else source)

    @classmethod
    def from_toml(cls, text: str) -> Case:
        """Takes the text of a case file. Its paths are relative to the working directory."""
        return cls(_parse, text)

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any]) -> Case:
        """Takes the tables of a case file, as nested dicts."""
        if not isinstance(tables, Mapping):
            raise input_error(f"the case is a {type(tables).__name__}", "give a dict of its tables")
        return cls.from_toml(_native.to_toml(json.dumps(_plain("", tables)), True))

    @property
    def name(self) -> str:
        """That of its file, or `case`."""
        return self._native.name()

    def set(self, values: Mapping[str, Any]) -> Case:
        """Overrides dotted keys, as `--set` does: `case.set({"time.end": 0.1})`."""
        if not isinstance(values, Mapping):
            raise input_error(f"`set` got {values!r:.80}", 'give a dict, as in {"time.end": 0.1}')
        case = self._copy()
        for key, value in values.items():
            assignment = f"{key}={_native.to_toml(json.dumps(_plain(key, value)), False)}"
            case._native = case._native.set(assignment)
            case._assignments += (assignment,)
        return case

    def with_mesh(self, mesh: Mesh | MeshioMesh) -> Case:
        """Puts that mesh in the place of the one that the case names, if any."""
        case = self._copy()
        case._mesh = mesh if isinstance(mesh, Mesh) else Mesh.from_meshio(mesh)
        return case

    def __repr__(self) -> str:
        return f"<dualflux.Case {' '.join([self.name, *self._assignments])}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Case, (*self._recipe, self._assignments, self._mesh)

    def _copy(self) -> Case:
        case = object.__new__(Case)
        vars(case).update(vars(self))
        return case

    @contextmanager
    def _with_mesh_in(self, folder: Path) -> Iterator[_native.Case]:
        """A mesh from arrays reaches the solver as a file, which a restart can read again."""
        if self._mesh is None:
            yield self._native
            return
        path = folder.absolute() / f"mesh-{self._mesh._digest()}.msh"
        is_new = not path.exists()
        if is_new:
            self._mesh.save(path)
        try:
            yield self.set({"mesh.file": path})._native
        except InputError as error:
            if is_new:
                path.unlink()
            raise InputError(str(error).replace(str(path), "<the mesh from arrays>")) from None


def as_case(case: Case | str | os.PathLike[str]) -> Case:
    return case if isinstance(case, Case) else Case.load(case)


# Unlike the native functions, these can be pickled.
def _load(path_or_name: str) -> _native.Case:
    return _native.Case.load(path_or_name)


def _parse(text: str) -> _native.Case:
    return _native.Case.from_toml(text)


def _plain(key: str, value: object) -> object:
    """The value in the types that both JSON and TOML have."""
    match value:
        case np.ndarray() | np.generic():
            return _plain(key, value.tolist())
        case os.PathLike():
            return os.fspath(value)
        case Mapping():
            prefix = f"{key}." if key else ""
            return {str(name): _plain(f"{prefix}{name}", entry) for name, entry in value.items()}
        case list() | tuple() | range():
            return [_plain(key, entry) for entry in value]
        case str():
            return value
        case int() if abs(value) < 2**63:
            return value
        case float() if math.isfinite(value):
            return value
    raise input_error(
        f"`{key}` is {value!r:.80}", "give a finite number, a string, a bool, a list or a dict"
    )
