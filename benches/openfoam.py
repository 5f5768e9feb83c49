"""Time OpenFOAM (rhoCentralFoam, icoFoam) on a benchmark problem; print one JSON line."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from problems import END_TIME, Array, gas_figures, gas_state, report

DEFAULT_N = {"quadrants": 256, "sod": 256, "blast3d": 64, "cavity": 128}
DEFAULT_STEPS = {"blast3d": 30, "cavity": 500}
DEFAULT_COURANT = {"quadrants": 0.5, "sod": 0.2, "blast3d": 0.5}

GAS_FILES = {
    # The molar mass makes the gas constant 1, so T = p / rho and Cp = 3.5 gives gamma = 1.4.
    "constant/thermophysicalProperties": """
        thermoType { type hePsiThermo; mixture pureMixture; specie specie; transport const;
            thermo hConst; equationOfState perfectGas; energy sensibleInternalEnergy; }
        mixture { specie { molWeight 8314.47; } thermodynamics { Cp 3.5; Hf 0; }
            transport { mu 0; Pr 1; } }""",
    "constant/turbulenceProperties": "simulationType laminar;",
    "system/fvSolution": 'solvers { "rho.*" { solver diagonal; } }',
}
GAS_SCHEMES = """fluxScheme Kurganov;
    interpolationSchemes { default linear;
        reconstruct(rho) vanLeer; reconstruct(T) vanLeer; reconstruct(U) vanLeerV; }"""

CAVITY_FILES = {
    "constant/transportProperties": "nu 0.001;",
    "system/fvSolution": """
        solvers {
            p { solver GAMG; smoother GaussSeidel; nCellsInCoarsestLevel 64;
                tolerance 1e-5; relTol 0.1; }
            pFinal { $p; relTol 0; }
            U { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-5; relTol 0; }
        }
        PISO { nCorrectors 2; nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0; }""",
}
CAVITY_SCHEMES = "interpolationSchemes { default linear; }"

COMMON_SCHEMES = """
    ddtSchemes { default Euler; }
    gradSchemes { default Gauss linear; }
    divSchemes { default Gauss linear; }
    laplacianSchemes { default Gauss linear orthogonal; }
    snGradSchemes { default orthogonal; }"""


def write(case: Path, name: str, body: str, kind: str = "dictionary") -> None:
    path = case / name
    path.parent.mkdir(exist_ok=True)
    header = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}"
    path.write_text(f"{header}\n{body}\n")


def write_mesh(case: Path, n: int, dim: int) -> None:
    """Unit square or cube with the patches top (y = 1), sides and ends (z = 0, 1)."""
    corners = " ".join(f"({i & 1} {i >> 1 & 1} {i >> 2})" for i in range(8))
    body = f"""vertices ({corners});
        blocks (hex (0 1 3 2 4 5 7 6) ({n} {n} {n if dim == 3 else 1}) simpleGrading (1 1 1));
        boundary (
            top {{ type patch; faces ((2 6 7 3)); }}
            sides {{ type patch; faces ((0 4 6 2) (1 3 7 5) (0 1 5 4)); }}
            ends {{ type {"patch" if dim == 3 else "empty"}; faces ((0 2 3 1) (4 5 7 6)); }}
        );"""
    write(case, "system/blockMeshDict", body)


def write_field(
    case: Path, name: str, units: str, parts: list[Array], condition: str, top: str = ""
) -> None:
    """Write a scalar (one part) or vector (three parts) initial field."""
    kind, item = ("scalar", "{!r}") if len(parts) == 1 else ("vector", "({!r} {!r} {!r})")
    values = "\n".join(map(item.format, *(p.ravel("F").tolist() for p in parts)))
    ends = condition if parts[0].ndim == 3 else "empty"
    body = f"""dimensions [{units} 0 0 0];
        internalField nonuniform List<{kind}> {parts[0].size} ({values});
        boundaryField {{ top {{ type {top or condition}; }}
            sides {{ type {condition}; }} ends {{ type {ends}; }} }}"""
    write(case, f"0/{name}", body, f"vol{kind.title()}Field")


def write_case(case: Path, problem: str, n: int, steps: int | None, courant: float) -> None:
    write_mesh(case, n, 3 if problem == "blast3d" else 2)
    if problem == "cavity":
        files, schemes = CAVITY_FILES, CAVITY_SCHEMES
        zero = np.zeros((n, n))
        lid = "fixedValue; value uniform (1 0 0)"
        write_field(case, "U", "0 1 -1 0", [zero] * 3, "noSlip", lid)
        write_field(case, "p", "0 2 -2 0", [zero], "zeroGradient")
        control = f"deltaT {0.512 / n};"
    else:
        files, schemes = GAS_FILES, GAS_SCHEMES
        rho, u, v, p = gas_state(problem, n)
        wall = "slip" if problem == "blast3d" else "zeroGradient"
        write_field(case, "U", "0 1 -1 0", [u, v, 0 * u], wall)
        write_field(case, "p", "1 -1 -2 0", [p], "zeroGradient")
        write_field(case, "T", "0 0 0 1", [p / rho], "zeroGradient")
        control = f"deltaT {0.1 / n}; adjustTimeStep yes; maxCo {courant}; maxDeltaT 1;"
    when, interval = ("timeStep", steps) if steps else ("adjustableRunTime", END_TIME[problem])
    control += f"""
        startFrom startTime; startTime 0; stopAt nextWrite; endTime 1e6;
        writeControl {when}; writeInterval {interval};
        writeFormat ascii; writePrecision 15; timePrecision 10; runTimeModifiable no;"""
    write(case, "system/controlDict", control)
    write(case, "system/fvSchemes", schemes + COMMON_SCHEMES)
    for name, body in files.items():
        write(case, name, body)


def run(case: Path, *command: str) -> tuple[list[tuple[float, float]], int]:
    """Run a tool; return the (wall, CPU) clocks after each step and its largest peak RSS."""
    clocks, log = [], []
    with subprocess.Popen(
        command, cwd=case, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        assert process.stdout
        for line in process.stdout:
            log.append(line)
            if line.startswith("ExecutionTime"):
                clocks.append((time.perf_counter(), float(line.split()[2])))
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{''.join(log[-30:])}{' '.join(command)} failed after {len(clocks)} steps")
    return clocks, usage.ru_maxrss * 1024


def solve(case: Path, solver: str, cores: int) -> tuple[list[tuple[float, float]], int]:
    run(case, "blockMesh")
    if cores == 1:
        return run(case, solver)
    split = f"numberOfSubdomains {cores}; method simple; coeffs {{ n (1 {cores} 1); }}"
    write(case, "system/decomposeParDict", split)
    run(case, "decomposePar")
    mpi = f"mpirun -np {cores} --bind-to none --mca pml ob1 --mca btl self,vader"
    mpi += " --mca oob_tcp_if_include lo"
    if os.geteuid() == 0:
        mpi += " --oversubscribe --allow-run-as-root"
    clocks, peak_rss = run(case, *mpi.split(), solver, "-parallel")
    run(case, "reconstructPar", "-latestTime")
    return clocks, cores * peak_rss


def read_density(folder: Path, shape: tuple[int, ...]) -> Array:
    values = re.split(r"[()]", (folder / "rho").read_text().split("internalField")[1])[1]
    return np.array(values.split(), dtype=float).reshape(shape, order="F")


def set_environment() -> None:
    program = shutil.which("blockMesh") or sys.exit("OpenFOAM is not on the PATH")
    # Debian's binaries need this to find their etc folder.
    prefix = Path(program).resolve().parents[1]
    os.environ.setdefault("WM_PROJECT_DIR", str(prefix / "share" / "openfoam"))
    # Let glibc keep the temporary fields of each step instead of faulting them in anew.
    os.environ.setdefault("MALLOC_MMAP_MAX_", "0")
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**32))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", choices=DEFAULT_N)
    parser.add_argument("--n", type=int, help="cells per side")
    parser.add_argument("--cores", type=int, choices=(1, 2), default=1)
    parser.add_argument("--steps", type=int, help="stop after this many steps")
    parser.add_argument("--courant", type=float, help="maxCo of rhoCentralFoam")
    args = parser.parse_args()
    problem = args.problem
    n = DEFAULT_N[problem] if args.n is None else args.n
    limit = DEFAULT_STEPS.get(problem) if args.steps is None else args.steps
    if n < 8 or (limit is not None and limit < 3):
        parser.error("--n must be at least 8 and --steps at least 3")
    courant = args.courant or DEFAULT_COURANT.get(problem, 0.0)
    solver = "icoFoam" if problem == "cavity" else "rhoCentralFoam"
    shape = (n,) * (3 if problem == "blast3d" else 2)

    set_environment()
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder)
        write_case(case, problem, n, limit, courant)
        clocks, peak_rss = solve(case, solver, args.cores)
        last = max(case.glob("[0-9]*"), key=lambda path: float(path.name))
        extra = {"cores": args.cores, "time": float(last.name)}
        if problem != "cavity":
            extra |= gas_figures(problem, read_density(last, shape), extra["time"])

    # The first step holds set-up and the last holds output: both count as an average step.
    steps = len(clocks)
    wall, cpu = np.subtract(clocks[-2], clocks[0]) * steps / (steps - 2)
    cells = n ** len(shape)
    report(f"OpenFOAM {solver}", problem, cells, steps, wall, peak_rss, cpu_seconds=cpu, **extra)


if __name__ == "__main__":
    main()
