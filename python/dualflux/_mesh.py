"""A mesh as arrays."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, Indices, floats, indices
from ._errors import input_error

Blocks = ArrayLike | Sequence[ArrayLike]

# By dimension and number of corners.
GMSH_TYPES = {
    (0, 1): 15,
    (1, 2): 1,
    (2, 3): 2,
    (2, 4): 3,
    (3, 4): 4,
    (3, 5): 7,
    (3, 6): 6,
    (3, 8): 5,
}
MESHIO_SHAPES = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}
# The cell data in which meshio's readers keep the groups.
TAG_ARRAYS = ["gmsh:physical", "su2:tag", "medit:ref", "CellEntityIds", "cell_tags"]


class MeshioMesh(Protocol):
    """What is used of a `meshio.Mesh`."""

    points: Any
    cells: Any
    cell_data: Any
    cell_sets: Any
    field_data: Any


class Mesh:
    """Points, cells, and the faces of named boundaries.

    `points` has a row of coordinates for each point. `cells`, and each entry of `boundaries`, has a
    row of indices of points for each cell or face, in the order of Gmsh and meshio. Mixed shapes
    come as a list of such arrays. Four corners make a quadrilateral if all points lie in a plane
    of constant x, y or z, and else a tetrahedron.
    """

    points: Floats
    """Of the shape (n, 3)."""
    cells: list[Indices]
    """Blocks of one shape each. Fields follow their order."""
    boundaries: dict[str, list[Indices]]

    def __init__(
        self, points: ArrayLike, cells: Blocks, boundaries: Mapping[str, Blocks] | None = None
    ) -> None:
        self.points = _points(points)
        extent = np.ptp(self.points, axis=0)
        self.dimension = int(np.count_nonzero(extent > 1e-6 * np.median(extent)))
        self.cells = self._blocks("cells", cells, self.dimension)
        self.boundaries = {
            str(name): self._blocks(f"boundaries[{name!r}]", faces, self.dimension - 1)
            for name, faces in (boundaries or {}).items()
        }

    @classmethod
    def from_meshio(cls, mesh: MeshioMesh) -> Mesh:
        """Its cell sets, or else its tags, name the boundaries. Only corners are used."""
        if not hasattr(mesh, "cell_sets"):
            raise input_error(
                f"the mesh is a {type(mesh).__name__}",
                "give a dualflux.Mesh or a meshio.Mesh, or set `mesh.file` to a path",
            )
        shapes = [_meshio_shape(block.type) for block in mesh.cells]
        dimension = max((shape[0] for shape in shapes), default=0)
        cells, boundaries = [], dict[str, list[Indices]]()
        for number, (block, shape) in enumerate(zip(mesh.cells, shapes, strict=True)):
            corners = block.data[:, : shape[1]]
            if shape[0] == dimension:
                # Gmsh's format 2.2 repeats a cell for each of its groups.
                is_new = np.diff(corners, axis=0, prepend=-1).any(axis=1)
                cells.append(corners[is_new])
            elif shape[0] == dimension - 1:
                for name, members in _meshio_groups(mesh, number, shape[0]):
                    boundaries.setdefault(name, []).append(corners[members])
        return cls(mesh.points, cells, boundaries)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it in Gmsh's binary format 2.2, which counts points and cells from 1."""
        partial = Path(f"{os.fspath(path)}.partial")
        partial.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.writelines(self._as_gmsh())
        partial.replace(path)

    def __repr__(self) -> str:
        cells, names = sum(map(len, self.cells)), list(self.boundaries)
        return f"<dualflux.Mesh of {cells} cells in {self.dimension}D, with the boundaries {names}>"

    def _digest(self) -> str:
        return hashlib.sha256(b"".join(self._as_gmsh())).hexdigest()[:12]

    def _as_gmsh(self) -> Iterator[bytes]:
        yield b"$MeshFormat\n2.2 1 8\n" + np.int32(1).tobytes() + b"\n$EndMeshFormat\n"
        yield f"$PhysicalNames\n{len(self.boundaries)}\n".encode()
        for tag, name in enumerate(self.boundaries, 1):
            if re.search('["\r\n]', name):
                raise input_error(
                    f"a boundary is called {name!r}", "leave out double quotes and line breaks"
                )
            yield f'{self.dimension - 1} {tag} "{name}"\n'.encode()
        nodes = np.empty(len(self.points), [("label", np.int32), ("point", np.float64, 3)])
        nodes["label"], nodes["point"] = np.arange(len(nodes)) + 1, self.points
        yield f"$EndPhysicalNames\n$Nodes\n{len(nodes)}\n".encode() + nodes.tobytes()

        blocks = [(self.dimension, 0, block) for block in self.cells]
        for tag, faces in enumerate(self.boundaries.values(), 1):
            blocks += [(self.dimension - 1, tag, block) for block in faces]
        yield f"\n$EndNodes\n$Elements\n{sum(len(block[2]) for block in blocks)}\n".encode()
        first = 1
        for dimension, tag, block in blocks:
            count, corners = block.shape
            tags = np.full((count, 2), [tag, max(tag, 1)])
            rows = np.column_stack([first + np.arange(count), tags, block + 1])
            yield np.array([GMSH_TYPES[dimension, corners], count, 2], np.int32).tobytes()
            yield rows.astype(np.int32).tobytes()
            first += count
        yield b"\n$EndElements\n"

    def _blocks(self, name: str, given: Blocks, dimension: int) -> list[Indices]:
        is_list = isinstance(given, list | tuple) and all(_is_table(entry) for entry in given)
        entries: Any = given if is_list else [given]
        blocks = [indices(name, entry) for entry in entries]
        allowed = [corners for of, corners in GMSH_TYPES if of == dimension]
        for block in blocks:
            if block.ndim != 2 or block.shape[1] not in allowed:
                raise input_error(
                    f"`{name}` has the shape {block.shape}",
                    f"the points span {self.dimension} dimensions, so give rows of"
                    f" {' or '.join(map(str, allowed))} corners",
                )
            if (strays := block[(block < 0) | (block >= len(self.points))]).size:
                raise input_error(
                    f"`{name}` uses point {strays[0]}",
                    f"number the points from 0 to {len(self.points) - 1}",
                )
        return [block for block in blocks if len(block)]


def _is_table(entry: Any) -> bool:
    return hasattr(entry, "__len__") and (len(entry) == 0 or hasattr(entry[0], "__len__"))


def _points(given: ArrayLike) -> Floats:
    points = floats("points", given)
    if points.ndim == 1:
        points = points[:, None]
    if points.ndim != 2 or len(points) < 2 or not 1 <= points.shape[1] <= 3:
        raise input_error(
            f"`points` has the shape {points.shape}", "give a row of 1, 2 or 3 coordinates for each"
        )
    if (faults := np.flatnonzero(~np.isfinite(points).all(axis=1))).size:
        raise input_error(f"`points[{faults[0]}]` is {points[faults[0]]}", "make it finite")
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])


def _meshio_shape(kind: str) -> tuple[int, int]:
    if (shape := MESHIO_SHAPES.get(kind.rstrip("0123456789"))) is None:
        raise input_error(
            f"the mesh has cells of the type {kind}", f"use {', '.join(MESHIO_SHAPES)}"
        )
    return shape


def _meshio_groups(mesh: MeshioMesh, block: int, dimension: int) -> Iterator[tuple[str, Any]]:
    """The name of each group that has faces in that block, and which those are."""
    sets = {name: all for name, all in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    for name, members in sets.items():
        if members[block] is not None and len(members[block]):
            yield name, members[block]
    key = next((key for key in TAG_ARRAYS if key in mesh.cell_data), None)
    # Gmsh's groups without a name have a tag, but no set.
    if key is None or sets and key != "gmsh:physical":
        return
    names = {tuple(np.ravel(entry)): name for name, entry in mesh.field_data.items()}
    tags = np.ravel(mesh.cell_data[key][block])
    for tag in np.unique(tags[tags != 0]):
        if (name := names.get((tag, dimension), str(int(tag)))) not in sets:
            yield name, tags == tag
