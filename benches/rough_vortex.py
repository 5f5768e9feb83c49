"""How much sooner dualflux reaches rhoCentralFoam's error, on Gmsh's triangles and tetrahedra."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from runs import HERE, Timing, finished, output_of, parser_for, spread, time_dualflux

# The peer's sizes of cell, and ours, from coarse to fine.
SIZES = {
    2: ([0.2, 0.14, 0.1], [0.56, 0.4, 0.28]),
    3: ([0.5, 0.35, 0.25], [1.0, 0.7, 0.5, 0.35]),
}
SOLID = [
    "initial.velocity=['u', 'v', 0]",
    "boundary.sides.velocity=[1, 0, 0]",
    "boundary.ends.type=slip",
]


def mesh(folder: Path, dimension: int, size: float) -> Path:
    path = folder / f"{dimension}-{size}.msh"
    if not path.exists():
        numbers = ["-setnumber", "h", str(size), "-setnumber", "solid", str(dimension - 2)]
        finished("gmsh", f"-{dimension}", *numbers, str(HERE / "vortex.geo"), "-o", str(path))
    return path


def per_depth(run: Timing, dimension: int, size: float) -> tuple[float, float]:
    """The error and the seconds. A slab's depth follows the cells, and both are per unit of it."""
    assert run.error is not None
    depth = 3 * size if dimension == 3 else 1
    return run.error / depth, run.seconds / depth


def ours(program: str, folder: Path, dimension: int, size: float) -> tuple[float, float]:
    overrides = [f"mesh.file={mesh(folder, dimension, size)}", *(SOLID if dimension == 3 else [])]
    return per_depth(time_dualflux(program, str(HERE / "vortex.toml"), overrides), dimension, size)


def peer(folder: Path, dimension: int, size: float, courant: float) -> Timing:
    script, path = str(HERE / "openfoam_vortex.py"), str(mesh(folder, dimension, size))
    line = output_of(sys.executable, script, path, f"--courant={courant}")
    figures = (line[key] for key in ("cells", "cpu_seconds", "steps", "l1_density"))
    return Timing("rhoCentralFoam", *figures)


def main() -> None:
    parser = parser_for(__doc__, rounds=3)
    parser.add_argument("--courant", type=float, default=0.2, help="the peer's")
    args = parser.parse_args()
    print("| Dimension | The peer's cells | Its error | Its seconds | Times sooner |")
    print("|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for dimension, (peer_sizes, our_sizes) in SIZES.items():
            for size in peer_sizes:
                ratios = []
                for _ in range(args.rounds):
                    run = peer(folder, dimension, size, args.courant)
                    error, seconds = per_depth(run, dimension, size)
                    curve = np.log([ours(args.program, folder, dimension, h) for h in our_sizes])
                    errors, times = curve[::-1].T
                    our_seconds = np.exp(np.interp(np.log(error), errors, times, left=np.nan))
                    ratios.append(seconds / float(our_seconds))
                figures = f"{run.cells} | {error:.3f} | {run.seconds:.1f} | {spread(ratios, 0)}"
                print(f"| {dimension} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
