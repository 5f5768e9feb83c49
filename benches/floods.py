"""Run the Monai and Merewether floods against their measurements, and ANUGA beside Monai.

DATA has the folders `monai` and `merewether`, with the files of ANUGA's validation tests
(github.com/GeoscienceAustralia/anuga_core). ANUGA itself comes from `pip install anuga`.
"""

import os
import tempfile
import time
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from runs import HERE, output_of, parser_for, spread

GAUGES = {"ch5": (1.196, 3.69), "ch7": (1.696, 3.90), "ch9": (2.196, 4.54)}  # y, and the peak in cm
SURVEYED_LEVELS = [19.98, 18.38, 23.36, 23.14, 23.01]
DEEP = 0.1  # metres


def run(program: str, name: str, data: Path, folder: Path, precision: str) -> tuple[Any, float]:
    """The summary, and the seconds of the whole command on one core."""
    case = folder / f"{name}.toml"
    case.write_text((HERE / case.name).read_text().replace(f'"{name}/', f'"{data}/{name}/'))
    options = ["--backend=cpu", "--threads=1", f"--precision={precision}", "--json", "--force"]
    options += [f"--out={folder / name}", "--set=output.pictures=false"]
    started = time.perf_counter()
    summary = output_of(program, "run", str(case), *options)
    return summary, time.perf_counter() - started


def run_anuga(data: Path) -> tuple[list[float], float]:
    """The peaks in centimetres, and the seconds of its steps alone."""
    os.environ["OMP_NUM_THREADS"] = "1"
    import anuga
    from scipy.interpolate import RegularGridInterpolator

    heights = np.loadtxt(data / "monai/Benchmark_2_Bathymetry.asc", skiprows=6)[::-1]
    axes = [0.014 * np.arange(count) for count in heights.shape]
    bed = RegularGridInterpolator(axes, heights, bounds_error=False, fill_value=None)
    times, levels = np.loadtxt(data / "monai/Benchmark_2_input.txt", skiprows=1).T
    domain = anuga.rectangular_cross_domain(98, 61, 5.488, 3.402)
    domain.set_flow_algorithm("DE0")
    domain.set_store(False)
    domain.set_quantity("elevation", lambda x, y: bed((y, x)))
    domain.set_quantity("friction", 0.0025)
    domain.set_quantity("stage", 0)
    wall = anuga.Reflective_boundary(domain)
    wave = anuga.Transmissive_n_momentum_zero_t_momentum_set_stage_boundary(
        domain, lambda t: np.interp(t, times, levels)
    )
    domain.set_boundary({"left": wave, "right": wall, "top": wall, "bottom": wall})
    centroids = domain.centroid_coordinates
    cells = [np.hypot(*(centroids - [4.521, y]).T).argmin() for y, _ in GAUGES.values()]
    started = time.perf_counter()
    stages = [
        domain.quantities["stage"].centroid_values[cells]
        for _ in domain.evolve(yieldstep=0.05, finaltime=22.5)
    ]
    return list(100 * np.max(stages, axis=0)), time.perf_counter() - started


def show(name: str, values: list[float], end: str = "") -> None:
    print(f"{name:14}", *(f"{value:6.2f}" for value in values), end, flush=True)


def monai(program: str, data: Path, folder: Path, rounds: int) -> None:
    print("Monai: the peaks in cm")
    show("measured", [peak for _, peak in GAUGES.values()])
    ratios: dict[str, list[float]] = {"f64": [], "f32": []}
    for _ in range(rounds):
        peaks, theirs = run_anuga(data)
        show("ANUGA", peaks, f"{theirs:.1f} s")
        for precision, each in ratios.items():
            summary, ours = run(program, "monai", data, folder, precision)
            peaks = [100 * summary["monitors"][f"{name}.level"]["max"] for name in GAUGES]
            show(f"dualflux {precision}", peaks, f"{ours:.1f} s")
            each.append(theirs / ours)
    for precision, each in ratios.items():
        print(f"{precision}: {spread(each)} times sooner")


def merewether(program: str, data: Path, folder: Path) -> None:
    print("Merewether: the peak levels in m")
    show("surveyed", SURVEYED_LEVELS)
    for precision in ("f64", "f32"):
        summary, seconds = run(program, "merewether", data, folder, precision)
        levels = [summary["monitors"][f"p{point}.level"]["max"] for point in range(5)]
        cells = meshio.read(folder / "merewether/final.vtu").cell_data
        depth, speed = cells["density"][0].ravel(), np.linalg.norm(cells["velocity"][0], axis=1)
        # The cells are a metre wide.
        allowed = 1 / (speed + np.sqrt(9.81 * depth))[depth > DEEP].max()
        steps = np.genfromtxt(folder / "merewether/history.csv", delimiter=",", names=True)["dt"]
        balance = summary["mass_balance"]["relative_error"]
        figures = f"{seconds:.0f} s, balance {balance:.0e}, step {steps[-2] / allowed:.2f} dx/(u+c)"
        show(f"dualflux {precision}", levels, figures)


def main() -> None:
    parser = parser_for(__doc__, rounds=3)
    parser.add_argument("data", type=Path, metavar="DATA")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        monai(args.program, args.data.resolve(), Path(folder), args.rounds)
        merewether(args.program, args.data.resolve(), Path(folder))


if __name__ == "__main__":
    main()
