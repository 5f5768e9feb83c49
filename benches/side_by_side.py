"""Run dualflux, OpenFOAM and PyClaw back to back on one core, and print a table per problem."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import meshio
import numpy as np
from runs import HERE, Timing, box, finished, parser_for, spread, time_dualflux, time_peer

PRECISIONS = ("f64", "f32")
CAVITY = (box(128, 2), "time.end=2")

# From the program and a folder that lasts for all rounds, the timings of one round.
Round = Callable[[str, Path], Iterator[Timing]]


def on_box(case: str, n: int, dimension: int, steps: int | None, *peers: str) -> Round:
    def timings(program: str, _: Path) -> Iterator[Timing]:
        overrides = [box(n, dimension), *([f"time.steps={steps}"] if steps else [])]
        yield from (time_dualflux(program, case, overrides, each) for each in PRECISIONS)
        yield from (time_peer(peer, case, n, steps) for peer in peers)

    return timings


def unstructured(program: str, _: Path) -> Iterator[Timing]:
    """The peer keeps its box. Gmsh takes minutes, so the mesh is kept."""
    mesh = HERE.parent / "target/square.msh"
    if not mesh.exists():
        finished("gmsh", "-2", str(HERE / "square.geo"), "-o", str(mesh))
    overrides = [f"mesh.file={mesh}", "time.steps=50"]
    yield from (time_dualflux(program, "quadrants", overrides, each) for each in PRECISIONS)
    yield time_peer("openfoam", "quadrants", 512, 50)


def cavity(program: str, folder: Path) -> Iterator[Timing]:
    """The error is the velocity's largest difference from a run of short steps and tight solves."""

    def velocity(name: str) -> np.ndarray:
        return np.array(meshio.read(folder / name / "final.vtu").cell_data["velocity"])

    def solve(name: str, *overrides: str) -> Timing:
        run = time_dualflux(program, "cavity", [*CAVITY, *overrides], out=str(folder / name))
        error = float(np.abs(velocity(name) - velocity("tight")).max())
        return Timing(f"dualflux f64, {name}", run.cells, run.seconds, run.stages, error)

    if not (folder / "tight").exists():
        solve("tight", "solver.tolerance=1e-10", "time.cfl=0.1")
    yield solve("defaults")
    yield time_peer("openfoam", "cavity", 128, 500)


PROBLEMS: dict[str, Round] = {
    "quadrants": on_box("quadrants", 512, 2, 50, "openfoam", "pyclaw"),
    "blast3d": on_box("blast3d", 64, 3, 30, "openfoam"),
    "unstructured": unstructured,
    "quadrants-end": on_box("quadrants", 256, 2, None, "openfoam", "pyclaw"),
    "cavity": cavity,
}


def print_table(name: str, rounds: list[list[Timing]]) -> None:
    """Ratios are taken within a round, against its first row, since the machine's speed drifts."""
    print(f"\n{name}\n")
    print("| Solver | Cells | Stages | Seconds | Ratio | ns per cell and stage | Ratio | Error |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for timings in zip(*rounds, strict=True):
        best = min(timings, key=lambda timing: timing.seconds)
        pairs = [(timing, all[0]) for timing, all in zip(timings, rounds, strict=True)]
        times = spread([timing.seconds / first.seconds for timing, first in pairs])
        costs = spread([timing.cost / first.cost for timing, first in pairs])
        error = "" if best.error is None else f"{best.error:.1e}"
        print(
            f"| {best.solver} | {best.cells} | {best.stages} | {best.seconds:.2f} | {times} "
            f"| {best.cost:.1f} | {costs} | {error} |",
            flush=True,
        )


def main() -> None:
    parser = parser_for(__doc__, rounds=3)
    parser.add_argument("problems", nargs="*", help=f"any of {', '.join(PROBLEMS)} (default: all)")
    args = parser.parse_args()
    if not set(args.problems) <= set(PROBLEMS):
        parser.error(f"the problems are {', '.join(PROBLEMS)}")
    for name in args.problems or PROBLEMS:
        with tempfile.TemporaryDirectory() as folder:
            rounds = [list(PROBLEMS[name](args.program, Path(folder))) for _ in range(args.rounds)]
        print_table(name, rounds)


if __name__ == "__main__":
    main()
