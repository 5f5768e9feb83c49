"""Time PyClaw's classic 2D solver on a benchmark problem; print one JSON line."""

import argparse
import contextlib
import ctypes
import resource
import tempfile
import time

import numpy as np
from problems import END_TIME, GAMMA, GRAVITY, Array, gas_figures, gas_state, report, vortex_state

# Importing Clawpack opens a log file in the working directory.
with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
    from clawpack import pyclaw, riemann

TRANSVERSE_WAVES = {"split": 0, "unsplit1": 1, "unsplit2": 2}
DEFAULT_METHOD = {"quadrants": "split", "sod": "split", "vortex": "unsplit2"}


def keep_freed_memory() -> None:
    """Let glibc keep the temporary arrays of each step instead of faulting them in anew."""
    m_trim_threshold, m_mmap_max = -1, -4
    libc = ctypes.CDLL(None)
    if hasattr(libc, "mallopt"):
        libc.mallopt(m_trim_threshold, 2**31 - 1)
        libc.mallopt(m_mmap_max, 0)


def initial_state(problem: str, n: int) -> Array:
    """Conserved variables at time zero."""
    if problem == "vortex":
        h, u, v = vortex_state(n, 0.0)
        return np.array([h, h * u, h * v])
    rho, u, v, p = gas_state(problem, n)
    return np.array([rho, rho * u, rho * v, p / (GAMMA - 1) + rho * (u**2 + v**2) / 2])


def build(
    problem: str, n: int, flux: str, method: str
) -> tuple[pyclaw.ClawSolver2D, pyclaw.Solution]:
    if problem == "vortex":
        low, high, constants = -1.2, 2.0, {"grav": GRAVITY}
        kernel = riemann.shallow_roe_with_efix_2D if flux == "roe" else riemann.shallow_hlle_2D
    else:
        low, high, constants = 0.0, 1.0, {"gamma": GAMMA}
        kernel = riemann.euler_4wave_2D if flux == "roe" else riemann.euler_hlle_2D
    solver = pyclaw.ClawSolver2D(kernel)
    solver.dimensional_split = method == "split"
    solver.transverse_waves = TRANSVERSE_WAVES[method]
    solver.limiters = pyclaw.limiters.tvd.MC
    solver.all_bcs = pyclaw.BC.extrap
    solver.cfl_desired, solver.cfl_max = 0.9, 1.0
    solver.max_steps = 10**9
    solution = pyclaw.Solution(solver.num_eqn, pyclaw.Domain([low] * 2, [high] * 2, [n] * 2))
    solution.state.problem_data.update(constants)
    solution.state.q[...] = initial_state(problem, n)
    solver.setup(solution)
    solver.dt = 0.3 * (high - low) / n
    return solver, solution


def figures(problem: str, q: Array, t: float) -> dict[str, float]:
    if problem != "vortex":
        return gas_figures(problem, q[0], t)
    state = np.array([q[0], q[1] / q[0], q[2] / q[0]])
    h, u, v = np.abs(state - vortex_state(len(q[0]), t)).mean(axis=(1, 2)) * 3.2**2
    return {"l1_h": h, "l1_velocity": u + v}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", choices=DEFAULT_METHOD)
    parser.add_argument("--n", type=int, default=256, help="cells per side")
    parser.add_argument("--cores", type=int, choices=(1,), default=1, help="PyClaw is serial")
    parser.add_argument("--steps", type=int, help="stop after this many steps")
    parser.add_argument("--flux", choices=("roe", "hlle"), default="roe")
    parser.add_argument("--method", choices=TRANSVERSE_WAVES)
    args = parser.parse_args()
    if args.n < 8 or (args.steps is not None and args.steps < 1):
        parser.error("--n must be at least 8 and --steps at least 1")
    problem = args.problem
    method = args.method or DEFAULT_METHOD[problem]
    keep_freed_memory()
    solver, solution = build(problem, args.n, args.flux, method)

    wall, cpu = time.perf_counter(), time.process_time()
    if args.steps:
        while solver.status["numsteps"] < args.steps:
            solver.evolve_to_time(solution)
    else:
        solver.evolve_to_time(solution, END_TIME[problem])
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak_rss = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024

    if not np.isfinite(solution.q).all():
        raise SystemExit("the solution is not finite")
    extra = {"cpu_seconds": cpu, "cores": 1, "time": solution.t}
    extra |= figures(problem, solution.q, solution.t)
    steps = solver.status["numsteps"]
    report(f"PyClaw {args.flux} {method}", problem, args.n**2, steps, wall, peak_rss, **extra)


if __name__ == "__main__":
    main()
