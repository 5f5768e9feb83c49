#!/usr/bin/env python3
"""Gives the kernels to DXC, FXC, Tint, Mesa's AMD compiler and clang, which it installs."""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from toolchain import HERE, Rejected, Toolchain

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", HERE.parents[1] / "target")).resolve()
# Every user of FXC waits that long before the first step.
FXC_SECONDS = 10

MESHES = {
    "segments": (1, "box.cells = [600]"),
    "quadrilaterals": (2, "box.cells = [24, 24]"),
    "hexahedra": (3, "box.cells = [24, 8, 8]"),
    "mixed-2d": (2, "file = 'mixed-2.su2'"),
    "mixed-3d": (3, "file = 'mixed-3.su2'"),
}
# The corners of a cell of each shape, by VTK's number for it.
CELLS = {
    2: {5: "00 10 01", 9: "00 10 11 01"},
    3: {
        10: "000 100 010 001",
        12: "000 100 110 010 001 101 111 011",
        13: "000 100 010 001 101 011",
        14: "000 100 110 010 001",
    },
}
MODELS = {
    "gas": "model.equations = 'euler'\ninitial = { density = 1, pressure = 1 }",
    "shallow-water": "model.equations = 'shallow-water'\ninitial.density = 1",
    "barotropic": (
        "model.equations = 'barotropic'\nmodel.a = 1\nmodel.gamma = 1.4\ninitial.density = 1"
    ),
    "liquid": "model.equations = 'incompressible'\nmodel.viscosity = 1",
}
OPTIONS = ["default", "paper", "unusual", "local", "slow"]
# Its kernels are apart from the others', and have no options.
TERRAIN = (
    "model = { equations = 'shallow-water', bed = 'x', manning = 0.03, rain = 'x * sin(t)' }\n"
    "initial.level = 0.5"
)
ON_TERRAIN = [(mesh, "terrain", "default") for mesh in ("segments", "quadrilaterals", "mixed-2d")]
# It has every function that needs code of its own.
FORCE = "wave(t) + sin(t) + atan2(x, t) + exp(t) * log(2 + t) + (2 + t)^x + floor(t) + (x < t)"
VISCOSITY = "model.viscosity = 'density^0.7 * wave(dye)'"
SCALARS = (
    "scalar = [{ name = 'dye', source = 'exp(-heat) * dye' },"
    " { name = 'heat', diffusivity = '1 + x * dye', expansion = 1 }]"
)

# Each shape, each set of equations, each choice of options and each kernel is in one at least.
COVERING = [
    ("mixed-3d", "gas", "default"),
    ("hexahedra", "gas", "unusual"),
    ("quadrilaterals", "shallow-water", "default"),
    ("mixed-2d", "gas", "paper"),
    ("mixed-2d", "liquid", "unusual"),
    ("segments", "barotropic", "default"),
    ("hexahedra", "gas", "default"),
    ("quadrilaterals", "barotropic", "paper"),
    ("mixed-3d", "gas", "local"),
    ("quadrilaterals", "liquid", "local"),
    ("quadrilaterals", "gas", "slow"),
]


def write_mixed_mesh(folder: Path, dimension: int) -> None:
    """Kernels do not know their neighbours' shapes, so the cells need not touch."""
    nodes: list[str] = []
    cells = []
    for number, (kind, text) in enumerate(100 * list(CELLS[dimension].items())):
        corners = text.split()
        cells.append(" ".join(map(str, [kind, *range(len(nodes), len(nodes) + len(corners))])))
        nodes += [" ".join([str(2 * number + int(at[0])), *at[1:]]) for at in corners]
    lines = [f"NDIME= {dimension}", f"NELEM= {len(cells)}", *cells, f"NPOIN= {len(nodes)}", *nodes]
    (folder / f"mixed-{dimension}.su2").write_text("\n".join([*lines, "NMARK= 0", ""]))


def write_shaders(program: Path, folder: Path, mesh: str, model: str, options: str) -> None:
    dimension, source = MESHES[mesh]
    lines = [f"mesh.{source}", TERRAIN if model == "terrain" else MODELS[model], "time.steps = 1"]
    lines.append("boundary.default.type = 'outflow'")
    flags = []
    if options == "paper":
        lines.append("scheme.preset = 'paper'")
    if options == "local":
        lines.append("time.local = true")
    if options == "slow":
        lines.append("scheme.acoustics = 'implicit'")
    if options == "slow" and model != "shallow-water":
        lines.append("model.turbulence = 'spalart-allmaras'")
        lines += [] if model == "liquid" else ["model.viscosity = 1"]
    if options == "unusual":
        (folder / "wave.csv").write_text("0,1\n1,2\n")
        lines += [f"model.acceleration = {[FORCE, '-1', '0'][:dimension]}", "time.dt = 1e-6"]
        lines += ["table.wave.file = 'wave.csv'"]
        is_liquid = model == "liquid"
        lines += [SCALARS, "scheme.implicit_convection = true" if is_liquid else VISCOSITY]
        flags = ["--several-ranks", "--split-arrays"]
    case = folder / f"{mesh}.{model}.{options}.toml"
    case.write_text("\n".join(lines))
    for precision in ["f32", "f64"]:
        out = case.with_suffix(f".{precision}")
        command = [str(program), "shaders", str(case), "--precision", precision, "--out", str(out)]
        subprocess.run(command + flags, check=True, stdout=subprocess.DEVNULL)


def files_for(folder: Path, ending: str) -> Iterator[Path]:
    """Each text once. The standard's WGSL has no f64."""
    seen = set()
    for file in sorted(folder.rglob(f"*.{ending}")):
        contents = file.read_bytes()
        is_new = (file.name, contents) not in seen
        if file.name.split(".", 1)[1] == ending and is_new and b"enable wgpu_f64" not in contents:
            seen.add((file.name, contents))
            yield file


def check(toolchain: Toolchain, folder: Path, only: list[str] | None) -> bool:
    passed = failed = 0
    for name, (ending, compiler) in toolchain.compilers().items():
        if only and name not in only:
            continue
        files, times = list(files_for(folder, ending)), {}
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            for file, job in [(file, pool.submit(compiler, file)) for file in files]:
                shown = file.relative_to(folder)
                try:
                    seconds = job.result()
                    # The best of three, since a shared machine's speed drifts twofold.
                    for _ in range(2):
                        if name == "FXC" and seconds >= FXC_SECONDS:
                            seconds = min(seconds, compiler(file))
                    if name == "FXC" and seconds >= FXC_SECONDS:
                        raise Rejected(f"it took {seconds:.1f} s, and may take {FXC_SECONDS}")
                    times[shown] = seconds
                except Rejected as rejection:
                    print(f"FAILED {name} {shown}: {str(rejection)[:1000]}", flush=True)
        slowest = max(times, key=times.__getitem__, default=None)
        detail = f"; the slowest took {times[slowest]:.1f} s: {slowest}" if slowest else ""
        print(f"{name}: {len(times)} of {len(files)} kernels compile{detail}", flush=True)
        passed, failed = passed + len(times), failed + len(files) - len(times)
    print(f"{passed} passed, {failed} failed")
    return passed > 0 and failed == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=TARGET / "release/dualflux")
    parser.add_argument("--all", action="store_true", help="every mesh, model and set of options")
    parser.add_argument("--shaders", type=Path, help="a folder that `dualflux shaders` wrote")
    parser.add_argument("--only", nargs="+", choices=["DXC", "FXC", "Tint", "AMD", "Metal"])
    parser.add_argument("--install", action="store_true", help="only install the compilers")
    arguments = parser.parse_args()
    toolchain = Toolchain(TARGET / "compilers")
    toolchain.install()
    if arguments.install:
        return 0
    if arguments.shaders:
        return 0 if check(toolchain, arguments.shaders.resolve(), arguments.only) else 1
    with tempfile.TemporaryDirectory() as folder:
        for dimension in CELLS:
            write_mixed_mesh(Path(folder), dimension)
        of_fluids = itertools.product(MESHES, MODELS, OPTIONS) if arguments.all else COVERING
        for variant in [*of_fluids, *ON_TERRAIN]:
            write_shaders(arguments.program, Path(folder), *variant)
        return 0 if check(toolchain, Path(folder), arguments.only) else 1


if __name__ == "__main__":
    sys.exit(main())
