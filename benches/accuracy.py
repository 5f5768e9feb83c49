"""Plot the error against the time for dualflux and its peers, and compare them at equal errors."""

import matplotlib.pyplot as plt
import numpy as np
from runs import Timing, box, parser_for, time_dualflux, time_peer

SIZES = (64, 128, 256, 512)
# The peers of each problem, with their finest mesh. rhoCentralFoam has no shallow water.
PEERS = {"sod": {"pyclaw": 512, "openfoam": 256}, "vortex": {"pyclaw": 512}}

Curves = dict[str, list[Timing]]


def measure(program: str, problem: str, rounds: int) -> Curves:
    """The solvers take turns on each mesh, and each keeps its best time."""
    curves: Curves = {}
    for n in SIZES:
        peers = [peer for peer, finest in PEERS[problem].items() if n <= finest]
        turns = [
            [time_dualflux(program, problem, [*(["mesh.box={}"] * (problem == "sod")), box(n, 2)])]
            + [time_peer(peer, problem, n) for peer in peers]
            for _ in range(rounds)
        ]
        for timings in zip(*turns, strict=True):
            best = min(timings, key=lambda timing: timing.seconds)
            curves.setdefault(best.solver, []).append(best)
    return curves


def seconds_for(error: float, curve: list[Timing]) -> float:
    """By interpolation in the logarithms. An error beyond the curve's has no answer."""
    errors, seconds = np.log([(timing.error or 0.0, timing.seconds) for timing in curve[::-1]]).T
    return float(np.exp(np.interp(np.log(error), errors, seconds, np.nan, np.nan)))


def main() -> None:
    parser = parser_for(__doc__, rounds=3)
    parser.add_argument("--plot", default="accuracy.png")
    args = parser.parse_args()
    figure, panels = plt.subplots(1, len(PEERS), figsize=(10, 4), layout="constrained")
    print("| Problem | Solver | Cells | L1 | Seconds | Share of that for dualflux to match it |")
    print("|---|---|--:|--:|--:|--:|")
    for problem, panel in zip(PEERS, panels, strict=True):
        curves = measure(args.program, problem, args.rounds)
        for solver, curve in curves.items():
            errors = [timing.error or 0.0 for timing in curve]
            panel.loglog([timing.seconds for timing in curve], errors, "o-", label=solver)
            for timing, error in zip(curve, errors, strict=True):
                share = seconds_for(error, curves["dualflux f64"]) / timing.seconds
                figures = f"{timing.cells} | {error:.2e} | {timing.seconds:.3f} | {share:.2f}"
                print(f"| {problem} | {solver} | {figures} |", flush=True)
        panel.set(title=problem, xlabel="seconds on one core", ylabel="L1 error of the density")
        panel.grid(alpha=0.3)
        panel.legend()
    figure.savefig(args.plot, dpi=90)


if __name__ == "__main__":
    main()
