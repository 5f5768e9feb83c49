"""Run dualflux or a peer once, and read its report."""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Timing:
    solver: str
    cells: int
    seconds: float  # of stepping
    stages: int  # evaluations of the fluxes; the peers have one in each step
    error: float | None  # L1 of the density, where it is known

    @property
    def cost(self) -> float:
        """Nanoseconds per cell and stage."""
        return 1e9 * self.seconds / (self.cells * self.stages)


def parser_for(description: str | None, rounds: int) -> argparse.ArgumentParser:
    def program(path: str) -> str:
        if not Path(path).is_file():
            raise argparse.ArgumentTypeError(f"{path} is missing: run `cargo build --release`")
        return path

    parser = argparse.ArgumentParser(description=description)
    default = str(HERE.parent / "target/release/dualflux")
    parser.add_argument("--program", type=program, default=default)
    parser.add_argument("--rounds", type=int, default=rounds)
    return parser


def finished(*command: str) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return done


def output_of(*command: str) -> Any:
    return json.loads(finished(*command).stdout)


def sets(overrides: Iterable[str]) -> list[str]:
    return [f"--set={override}" for override in overrides]


def box(n: int, dimension: int) -> str:
    return f"mesh.box.cells={[n] * dimension}"


def time_dualflux(
    program: str, case: str, overrides: Iterable[str], precision: str = "f64", out: str = ""
) -> Timing:
    """On one core. Frames are off: their thread would take another."""
    options = ["--backend=cpu", "--threads=1", f"--precision={precision}", "--json", "--force"]
    options += sets(["output={}", *overrides])
    with tempfile.TemporaryDirectory() as folder:
        summary = output_of(program, "run", case, f"--out={out or folder}", *options)
    error = summary["errors"].get("density", {}).get("l1")
    cells, seconds, stages = (summary[key] for key in ("cells", "stepping_seconds", "stages"))
    return Timing(f"dualflux {precision}", cells, seconds, stages, error)


def time_peer(peer: str, problem: str, n: int, steps: int | None = None) -> Timing:
    limit = [f"--steps={steps}"] if steps else []
    line = output_of(sys.executable, str(HERE / f"{peer}.py"), problem, f"--n={n}", *limit)
    error = line.get("l1_rho", line.get("l1_h"))
    return Timing(line["peer"], line["cells"], line["seconds"], line["steps"], error)


def spread(ratios: list[float], digits: int = 1) -> str:
    """The median and the range."""
    middle, low, high = (f"{pick(ratios):.{digits}f}" for pick in (statistics.median, min, max))
    return f"{middle} ({low} to {high})"
