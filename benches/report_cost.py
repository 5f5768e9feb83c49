"""The share of a run's wall time that keeping `report.html` current takes."""

import tempfile
import time

from runs import output_of, parser_for, sets, spread

CASES = {
    "quadrants": ["mesh.box.cells=[768,768]", "output={}"],
    "aerofoil": ["mesh.aerofoil.cells_around=256"],
}


def idle_seconds(program: str, case: str, *overrides: str) -> tuple[float, float]:
    """The wall time outside the set-up and the steps, whose own noise would hide it; and all."""
    with tempfile.TemporaryDirectory() as out:
        options = ["--backend=cpu", "--threads=1", "--json", f"--out={out}", *sets(overrides)]
        started = time.perf_counter()
        summary = output_of(program, "run", case, *options)
        wall = time.perf_counter() - started
    return wall - summary["setup_seconds"] - summary["stepping_seconds"], wall


def main() -> None:
    args = parser_for(__doc__, rounds=3).parse_args()
    for case, overrides in CASES.items():
        shares = []
        for _ in range(args.rounds):
            live, wall = idle_seconds(args.program, case, *overrides)
            ending, _ = idle_seconds(args.program, case, *overrides, "time.steps=10")
            shares.append(100 * (live - ending) / wall)
        print(f"{case}: {spread(shares)} per cent of {wall:.0f} s", flush=True)


if __name__ == "__main__":
    main()
