"""Time the reading and the set-up of meshes of 0.3 to 3 million cells, and their peak memory."""

import argparse
import itertools
import json
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import meshio
import numpy as np
from numpy.typing import NDArray

HERE = Path(__file__).resolve().parent
SIZES = (300_000, 1_000_000, 3_000_000)

Cells = dict[str, NDArray[np.int64]]


def triangles(boxes: NDArray[np.int64]) -> Cells:
    return {"triangle": boxes[:, [0, 1, 3, 0, 3, 2]].reshape(-1, 3)}


def tetrahedra(boxes: NDArray[np.int64]) -> Cells:
    paths = [[0, a, a + b, 7] for a, b in itertools.permutations((1, 2, 4), 2)]
    return {"tetra": boxes[:, paths].reshape(-1, 4)}


def prisms_and_hexahedra(boxes: NDArray[np.int64]) -> Cells:
    """The boxes come column by column, and a column is cut whole or not at all."""
    layers = round(len(boxes) ** (1 / 3))
    is_cut = np.arange(len(boxes)) // layers % 2 == 0
    return {
        "wedge": boxes[is_cut][:, [0, 2, 6, 1, 3, 7, 0, 6, 4, 1, 7, 5]].reshape(-1, 6),
        "hexahedron": boxes[~is_cut][:, [0, 1, 3, 2, 4, 5, 7, 6]],
    }


# The split of a box, the dimension, the cells that a box gives, and the file's format.
MESHES: dict[str, tuple[Callable[[NDArray[np.int64]], Cells], int, float, str]] = {
    "Triangles, Gmsh 2.2 ASCII": (triangles, 2, 2, "gmsh22"),
    "Tetrahedra, Gmsh 4.1 binary": (tetrahedra, 3, 6, "gmsh"),
    "Prisms and hexahedra, VTU": (prisms_and_hexahedra, 3, 1.5, "vtu"),
}


def write_mesh(name: str, size: int, path: Path, shuffles: bool) -> None:
    """Nodes are jittered. Shuffling them and the cells is the worst case for the cache."""
    split, dimension, per_box, file_format = MESHES[name]
    side, random = round((size / per_box) ** (1 / dimension)), np.random.default_rng(1)
    shape = (side + 1,) * dimension

    def order(count: int) -> NDArray[np.int64]:
        return random.permutation(count) if shuffles else np.arange(count)

    numbers = order((side + 1) ** dimension)
    points = np.zeros((len(numbers), 3))
    points[numbers, :dimension] = np.indices(shape).reshape(dimension, -1).T
    points[:, :dimension] += random.uniform(-0.1, 0.1, (len(numbers), dimension))
    corners = itertools.product((slice(0, -1), slice(1, None)), repeat=dimension)
    boxes = np.stack([numbers.reshape(shape)[corner].ravel() for corner in corners], axis=1)
    cells = {kind: nodes[order(len(nodes))] for kind, nodes in split(boxes).items()}
    meshio.write(path, meshio.Mesh(points / side, cells), file_format, binary="ASCII" not in name)


def measure(*command: str) -> tuple[int, float, float]:
    """The cells, and the microseconds of CPU and peak bytes of each: the best of three runs."""
    timed = ["time", "--format", "%U %S %M", *command, "--json"]
    runs = [subprocess.run(timed, capture_output=True, text=True, check=True) for _ in range(3)]
    figures = [[float(word) for word in run.stderr.split()[-3:]] for run in runs]
    seconds, kilobytes = min((user + system, peak) for user, system, peak in figures)
    cells = json.loads(runs[0].stdout)["cells"]
    return cells, 1e6 * seconds / cells, 1024 * kilobytes / cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default=str(HERE.parent / "target/release/dualflux"))
    parser.add_argument("--shuffle", action="store_true")
    args = parser.parse_args()
    print("| Mesh | Cells | `mesh`: µs per cell | Bytes | `check`: µs per cell | Bytes |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, size in itertools.product(MESHES, SIZES):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "grid"
            write_mesh(name, size, path, args.shuffle)
            case = "quadrants" if MESHES[name][1] == 2 else "blast3d"
            options = ["--backend=cpu", "--threads=1", f"--set=mesh.file={path}"]
            cells, *reading = measure(args.program, "mesh", str(path))
            _, *set_up = measure(args.program, "check", case, *options)
        figures = " | ".join(f"{time:.2f} | {peak:.0f}" for time, peak in (reading, set_up))
        print(f"| {name} | {cells:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
