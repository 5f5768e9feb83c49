"""Run `blast3d` on one rank and on two, and model its weak scaling from the size of its messages.

The program must have the feature `mpi`. Open MPI wants OMPI_ALLOW_RUN_AS_ROOT and
OMPI_ALLOW_RUN_AS_ROOT_CONFIRM set to 1 if root starts it.
"""

import json
import math
import tempfile
from pathlib import Path

from runs import box, finished, output_of, parser_for, sets, spread

# The model's assumptions: a GPU's cell stages per second, and the way between two GPUs.
GPU_SPEED = 0.45e9
BYTES_PER_SECOND = 6e9
SECONDS_PER_ROUND_TRIP = 100e-6
SECONDS_PER_HOP = 5e-6
DEPTH = 3  # of the halo
OVERLAPPED = 0.25  # the momentum pass's share of a stage's time


def launcher(ranks: int) -> list[str]:
    return ["mpirun", "--oversubscribe", "-n", str(ranks)] if ranks > 1 else []


def run(program: str, ranks: int) -> tuple[float, int]:
    """The seconds of stepping, and the largest peak of any rank."""
    options = ["--backend=cpu", "--threads=1", "--json", *sets([box(128, 3), "time.steps=12"])]
    with tempfile.TemporaryDirectory() as folder:
        peaks = Path(folder) / "peaks"
        timed = ["time", "--format=%M", "--append", f"--output={peaks}", program]
        done = finished(*launcher(ranks), *timed, "run", "blast3d", f"--out={folder}", *options)
        seconds = json.loads(done.stdout)["stepping_seconds"]
        return seconds, 1024 * max(map(int, peaks.read_text().split()))


def bytes_per_face(program: str, n: int = 64) -> float:
    """What one of two ranks sends in a stage, in f32, for each face between them."""
    options = ["--backend=cpu", "--precision=f32", "--steps=2", "--json", *sets([box(n, 3)])]
    report = output_of(*launcher(2), program, "bench", "blast3d", *options)
    [messages] = (kernel for kernel in report["kernels"] if kernel["name"] == "messages")
    return float(messages["bytes_moved_per_cell_stage"] * n**3 / 2 / n**2)


def efficiency(side: int, gpus: int, face_bytes: float) -> float:
    """Each GPU has a cube with neighbours on all sides; with eight, on three."""
    sides = 3 if gpus <= 8 else 6
    alone = side**3 / GPU_SPEED
    computing = (side + DEPTH * sides / 3) ** 3 / GPU_SPEED
    sending = sides * side**2 * face_bytes / BYTES_PER_SECOND
    # A step waits for its two messages, and for its length.
    waiting = 3 * SECONDS_PER_ROUND_TRIP + SECONDS_PER_HOP * math.log2(gpus)
    return alone / (computing + max(0.0, sending - OVERLAPPED * alone) + waiting)


def main() -> None:
    args = parser_for(__doc__, rounds=5).parse_args()
    rounds = [[run(args.program, ranks) for ranks in (1, 2)] for _ in range(args.rounds)]
    print(f"speed of two ranks: {spread([one[0] / two[0] for one, two in rounds], 2)}")
    print(f"peak of the larger: {spread([two[1] / one[1] for one, two in rounds], 2)}")
    print(f"peak of one rank: {rounds[0][0][1] / 128**3:.0f} bytes per cell")
    face_bytes = bytes_per_face(args.program)
    print(f"message: {face_bytes:.1f} bytes for each face between two ranks\n")
    print("| Cells per GPU | 8 GPUs | 64 | 1,000 |\n|---|--:|--:|--:|")
    for side in (60, 128, 256):
        shares = (f"{efficiency(side, gpus, face_bytes):.0%}" for gpus in (8, 64, 1000))
        print(f"| {side}³ | {' | '.join(shares)} |")


if __name__ == "__main__":
    main()
