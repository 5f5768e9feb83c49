"""Time `quadrants` on 512² cells and one thread, with and without fields every 100 steps."""

import resource
import statistics
import subprocess
import tempfile
import time

from runs import parser_for


def seconds(program: str, steps: int, output: str) -> tuple[float, float]:
    """The wall time of the whole program, and the CPU time of all its threads."""
    overrides = ["mesh.box.cells=[512,512]", f"time.steps={steps}", f"output={{{output}}}"]
    command = [program, "run", "quadrants", "--quiet", "--backend=cpu", "--threads=1"]
    with tempfile.TemporaryDirectory() as out:
        before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        subprocess.run([*command, f"--out={out}", *(f"--set={o}" for o in overrides)], check=True)
        wall, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = parser_for(__doc__, rounds=7)
    parser.add_argument("--steps", type=int, default=600)
    args = parser.parse_args()
    rounds = []
    for index in range(args.rounds):
        # The order alternates, since the machine's speed drifts.
        order = ["", "every_steps=100"][:: -1 if index % 2 else 1]
        times = {output: seconds(args.program, args.steps, output) for output in order}
        rounds.append([a / b for a, b in zip(times["every_steps=100"], times[""], strict=True)])
    for name, ratios in zip(("wall", "CPU"), zip(*rounds, strict=True), strict=True):
        median = statistics.median(ratios)
        print(
            f"{name} time, with over without: {median:.3f} ({min(ratios):.3f} to {max(ratios):.3f})"
        )


if __name__ == "__main__":
    main()
