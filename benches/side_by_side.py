"""Run dualflux, OpenFOAM and PyClaw back to back on one core, and print a table per problem."""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Problem:
    n: int
    dimension: int
    peers: tuple[str, ...]
    steps: int | None = None  # None runs to the end time
    overrides: tuple[str, ...] = ()


PROBLEMS = {
    "quadrants": Problem(512, 2, ("openfoam", "pyclaw"), steps=50),
    "blast3d": Problem(64, 3, ("openfoam",), steps=30),
    "sod": Problem(256, 2, ("openfoam", "pyclaw"), overrides=("mesh.box={}",)),
    "vortex": Problem(128, 2, ("pyclaw",)),
    "cavity": Problem(128, 2, ("openfoam",), steps=500, overrides=("time.dt=0.004",)),
}


@dataclass(frozen=True)
class Timing:
    solver: str
    seconds: float
    stages: int  # evaluations of the fluxes; the peers have one in each step
    error: float | None


def output_of(*command: str) -> Any:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout)


def time_dualflux(program: str, name: str, problem: Problem, precision: str) -> Timing:
    overrides = [*problem.overrides, f"mesh.box.cells={[problem.n] * problem.dimension}"]
    overrides += [f"time.steps={problem.steps}"] if problem.steps else []
    options = ["--backend", "cpu", "--threads", "1", "--precision", precision, "--json"]
    with tempfile.TemporaryDirectory() as out:
        sets = [f"--set={override}" for override in overrides]
        summary = output_of(program, "run", name, "--out", out, *options, *sets)
    error = summary["errors"].get("density", {}).get("l1")
    return Timing(f"dualflux {precision}", summary["stepping_seconds"], summary["stages"], error)


def time_peer(peer: str, name: str, problem: Problem) -> Timing:
    steps = ["--steps", str(problem.steps)] if problem.steps else []
    line = output_of(sys.executable, str(HERE / f"{peer}.py"), name, f"--n={problem.n}", *steps)
    return Timing(
        line["peer"], line["seconds"], line["steps"], line.get("l1_rho", line.get("l1_h"))
    )


def print_table(name: str, problem: Problem, rounds: list[list[Timing]]) -> None:
    """Ratios are taken within a round, against its first row, since the machine's speed drifts."""
    cells = problem.n**problem.dimension
    length = f"{problem.steps} steps" if problem.steps else "to its end time"
    print(f"\n{name}, {problem.n}^{problem.dimension} cells, {length}\n")
    print("| Solver | Stages | Seconds | ns per cell and stage | Stage cost ratio | L1 density |")
    print("|---|--:|--:|--:|--:|--:|")
    for timings in zip(*rounds, strict=True):
        best = min(timings, key=lambda timing: timing.seconds)
        ratios = [
            (timing.seconds / timing.stages) / (others[0].seconds / others[0].stages)
            for timing, others in zip(timings, rounds, strict=True)
        ]
        cost = 1e9 * best.seconds / (best.stages * cells)
        error = "" if best.error is None else f"{best.error:.2e}"
        print(
            f"| {best.solver} | {best.stages} | {best.seconds:.2f} | {cost:.0f} "
            f"| {min(ratios):.1f} to {max(ratios):.1f} | {error} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", help=f"any of {', '.join(PROBLEMS)} (default: all)")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--program", default=str(HERE.parent / "target/release/dualflux"))
    args = parser.parse_args()
    if not set(args.problems) <= set(PROBLEMS):
        parser.error(f"the problems are {', '.join(PROBLEMS)}")
    if not Path(args.program).is_file():
        parser.error(f"{args.program} is missing: run `cargo build --release`")
    for name in args.problems or PROBLEMS:
        problem = PROBLEMS[name]
        rounds = [
            [time_dualflux(args.program, name, problem, precision) for precision in ("f64", "f32")]
            + [time_peer(peer, name, problem) for peer in problem.peers]
            for _ in range(args.rounds)
        ]
        print_table(name, problem, rounds)


if __name__ == "__main__":
    main()
