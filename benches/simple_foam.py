"""Local steps against simpleFoam, on Gmsh's tetrahedra: a pipe, and a sphere at Re = 100."""

import re
import sys
import tempfile
from pathlib import Path

from openfoam import run, set_environment, write
from runs import HERE, finished, output_of, parser_for, sets, spread

# SIMPLEC. The default gradients would put the pipe's pressure drop 25% off.
SCHEMES = """
    ddtSchemes { default steadyState; }
    gradSchemes { default pointCellsLeastSquares; }
    divSchemes { default Gauss linear; div(phi,U) bounded Gauss linearUpwind grad(U); }
    laplacianSchemes { default Gauss linear corrected; }
    interpolationSchemes { default linear; }
    snGradSchemes { default corrected; }"""
SOLUTION = """
    solvers {
        p { solver GAMG; smoother GaussSeidel; tolerance 1e-8; relTol 0.1; }
        U { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-9; relTol 0.1; }
    }
    SIMPLE { consistent yes; nNonOrthogonalCorrectors 0; residualControl { p 1e-4; U 1e-5; } }
    relaxationFactors { equations { U 0.9; } }"""
CONTROL = """startFrom startTime; startTime 0; stopAt endTime; endTime 2000; deltaT 1;
    writeControl timeStep; writeInterval 2000; runTimeModifiable no;"""


def inflow(case: Path, name: str) -> str:
    """The pipe's is Poiseuille's profile, at the centres of the faces."""
    if name == "sphere":
        return "uniform (1 0 0)"
    run(case, "postProcess", "-func", "writeCellCentres", "-time", "0")
    inlet = (case / "0/C").read_text().split("inlet")[1].split("}")[0]
    centres = re.findall(r"\(\S+ (\S+) (\S+)\)", inlet)
    speeds = [2 - 8 * (float(y) ** 2 + float(z) ** 2) for y, z in centres]
    return f"nonuniform List<vector> ({' '.join(f'({speed} 0 0)' for speed in speeds)})"


def write_case(case: Path, name: str, mesh: Path) -> None:
    write(case, "system/controlDict", CONTROL)
    write(case, "system/fvSchemes", SCHEMES)
    write(case, "system/fvSolution", SOLUTION)
    write(case, "constant/transportProperties", "transportModel Newtonian; nu 0.01;")
    write(case, "constant/turbulenceProperties", "simulationType laminar;")
    run(case, "gmshToFoam", str(mesh))
    pressure = """dimensions [0 2 -2 0 0 0 0]; internalField uniform 0; boundaryField {
        ".*" { type zeroGradient; } outlet { type fixedValue; value uniform 0; } }"""
    write(case, "0/p", pressure, "volScalarField")
    velocity = f"""dimensions [0 1 -1 0 0 0 0]; internalField uniform (1 0 0); boundaryField {{
        ".*" {{ type noSlip; }} sides {{ type slip; }} outlet {{ type zeroGradient; }}
        inlet {{ type fixedValue; value {inflow(case, name)}; }} }}"""
    write(case, "0/U", velocity, "volVectorField")


def ours(program: str, folder: Path, name: str, residual: float) -> tuple[int, int, float]:
    """The cells, the steps, and the seconds with the set-up."""
    overrides = [f"mesh.file={folder / name}.msh", f"time.residual={residual}"]
    options = ["--backend=cpu", "--threads=1", "--json", "--force", f"--out={folder / 'out'}"]
    options += sets([*overrides, "output.pictures=false"])
    summary = output_of(program, "run", str(HERE / f"{name}.toml"), *options)
    if not summary["steady"]:
        sys.exit(f"{name} has not converged")
    seconds = summary["setup_seconds"] + summary["stepping_seconds"]
    return summary["cells"], summary["steps"], seconds


def main() -> None:
    parser = parser_for(__doc__, rounds=3)
    parser.add_argument("--residual", type=float, default=1e-5, help="ours")
    args = parser.parse_args()
    set_environment()
    print(
        "| Case | Cells | Steps | Seconds | simpleFoam's iterations | Its seconds | Times sooner |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in ["pipe", "sphere"]:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            mesh = folder / f"{name}.msh"
            finished("gmsh", "-3", "-format", "msh2", str(HERE / f"{name}.geo"), "-o", str(mesh))
            write_case(folder, name, mesh)
            ratios = []
            for _ in range(args.rounds):
                clocks, _ = run(folder, "simpleFoam")
                cells, steps, seconds = ours(args.program, folder, name, args.residual)
                ratios.append(clocks[-1][1] / seconds)
            figures = f"{cells} | {steps} | {seconds:.1f} | {len(clocks)} | {clocks[-1][1]:.1f}"
            print(f"| {name} | {figures} | {spread(ratios)} |", flush=True)


if __name__ == "__main__":
    main()
