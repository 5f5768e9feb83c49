"""The cost of a stage against the threads and the size of the mesh, and the host's peak."""

import tempfile
from concurrent.futures import ThreadPoolExecutor

from runs import box, finished, output_of, parser_for, sets, spread

# The case, its dimension, and its cells along an axis for 0.4 and for 4 million.
CASES = (("quadrants", 2, 640, 2000), ("blast3d", 3, 74, 159))
# By dimension: some seconds' worth of steps.
CELL_STEPS = {2: 120_000_000, 3: 40_000_000}


def cost(program: str, case: str, dimension: int, n: int, threads: int) -> float:
    steps = CELL_STEPS[dimension] // n**dimension
    options = ["--backend=cpu", f"--threads={threads}", f"--steps={steps}"]
    report = output_of(program, "bench", case, "--json", *options, *sets([box(n, dimension)]))
    return float(report["ns_per_cell_stage"])


def ratios(program: str, case: str, dimension: int, small: int, large: int) -> list[float]:
    """Two programs side by side show what the machine's second core is worth just then."""
    two, one = (cost(program, case, dimension, small, threads) for threads in (2, 1))
    with ThreadPoolExecutor() as pool:
        apart = list(pool.map(lambda _: cost(program, case, dimension, small, 1), range(2)))
    grown = cost(program, case, dimension, large, 1)
    return [one / two, sum(one / each for each in apart), grown / one]


def peak(program: str, n: int, *options: str) -> float:
    """Bytes per cell, with a frame at every step."""
    overrides = sets([box(n, 3), "time.steps=3", "output.every_steps=1"])
    with tempfile.TemporaryDirectory() as out:
        command = [program, "run", "blast3d", "--quiet", f"--out={out}", *overrides, *options]
        return 1024 * int(finished("time", "--format=%M", *command).stderr.split()[-1]) / n**3


def main() -> None:
    args = parser_for(__doc__, rounds=7).parse_args()
    print("| Case | Speed of two threads | Of two programs | Cost at 4 million cells |")
    print("|---|--:|--:|--:|")
    for case in CASES:
        rounds = [ratios(args.program, *case) for _ in range(args.rounds)]
        shown = (spread(list(figures), 2) for figures in zip(*rounds, strict=True))
        print(f"| {case[0]} | {' | '.join(shown)} |", flush=True)
    for backend in ("cpu", "gpu"):
        figure = peak(args.program, 100, f"--backend={backend}")
        print(f"peak of blast3d on 100^3 cells, --backend {backend}: {figure:.0f} bytes per cell")


if __name__ == "__main__":
    main()
