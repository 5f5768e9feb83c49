"""Spalart and Allmaras's model against simpleFoam's, on a flat plate and an aerofoil.

MESHES has NASA's grids as SU2 gives them, under the names in `FLOWS`.
"""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from openfoam import run, set_environment, write
from problems import Array
from runs import output_of, parser_for

SETTLED = 0.005  # of the last drag
SCHEMES = """
    ddtSchemes { default steadyState; }
    gradSchemes { default Gauss linear; }
    divSchemes { default Gauss linear; div(phi,U) bounded Gauss linearUpwind grad(U);
        div(phi,nuTilda) bounded Gauss upwind; }
    laplacianSchemes { default Gauss linear corrected; }
    interpolationSchemes { default linear; }
    snGradSchemes { default corrected; }
    wallDist { method meshWave; }"""
SOLUTION = """
    solvers {
        p { solver GAMG; smoother GaussSeidel; tolerance 1e-10; relTol 0.1; maxIter 20; }
        "(U|nuTilda)" { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-12; relTol 0.1;
            maxIter 20; }
    }
    SIMPLE { consistent yes; residualControl { p 1e-5; U 1e-6; nuTilda 1e-6; } }
    relaxationFactors { equations { U RELAXATION; nuTilda RELAXATION; } }"""
MODEL = "simulationType RAS; RAS { RASModel SpalartAllmaras; turbulence on; }"


@dataclass(frozen=True)
class Flow:
    mesh: str
    wall: str
    mach: float
    reynolds: float
    degrees: float
    area: float
    others: dict[str, str]  # our conditions, besides the wall and the far field

    @property
    def wind(self) -> tuple[float, float]:
        return math.cos(math.radians(self.degrees)), math.sin(math.radians(self.degrees))


PLATE_SIDES = {"symmetry": "{ type = 'slip' }", "outlet": "{ type = 'outflow', pressure = 1 }"}
FLOWS = {
    "plate": Flow("mesh_flatplate_turb_69x49.su2", "wall", 0.2, 5e6, 0, 2, PLATE_SIDES),
    "aerofoil": Flow("mesh_n0012_225-65.su2", "airfoil", 0.15, 6e6, 10, 1, {}),
}


def extrude(su2: Path, msh: Path) -> None:
    """Quadrilaterals become one layer of hexahedra, in Gmsh's format 2."""
    lines = iter(su2.read_text().splitlines())
    rows: dict[str, list[list[str]]] = {}
    name = ""
    for line in lines:
        key, _, value = (part.strip() for part in line.partition("="))
        if key == "MARKER_TAG":
            name = value
        elif key in ("NELEM", "NPOIN", "MARKER_ELEMS"):
            block = [next(lines).split() for _ in range(int(value.split()[0]))]
            rows[name if key == "MARKER_ELEMS" else key] = block
    points, cells = rows.pop("NPOIN"), rows.pop("NELEM")
    count, names = len(points), [*rows, "ends"]
    elements = []
    for tag, faces in enumerate(rows.values(), 1):
        for a, b in ([int(node) + 1 for node in face[1:3]] for face in faces):
            elements.append([3, 2, tag, tag, a, b, b + count, a + count])
    for low in ([int(node) + 1 for node in cell[1:5]] for cell in cells):
        high = [node + count for node in low]
        elements += [[3, 2, len(names), len(names), *end] for end in (low, high)]
        elements.append([5, 2, 99, 99, *low, *high])
    sections = {
        "PhysicalNames": [f'2 {tag} "{name}"' for tag, name in enumerate(names, 1)],
        "Nodes": [
            f"{z * count + i} {p[0]} {p[1]} {z}" for z in (0, 1) for i, p in enumerate(points, 1)
        ],
        "Elements": [" ".join(map(str, [i, *row])) for i, row in enumerate(elements, 1)],
    }
    body = (
        f"${key}\n{len(all)}\n" + "\n".join(all) + f"\n$End{key}\n" for key, all in sections.items()
    )
    msh.write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(body))


def simple_foam(case: Path, flow: Flow, meshes: Path, most: int, relaxation: float) -> Array:
    """The seconds, the drag and the lift at each iteration."""
    (x, y), nu = flow.wind, 1 / flow.reynolds
    forces = f"""type forceCoeffs; libs (forces); patches ({flow.wall}); rho rhoInf; rhoInf 1;
        dragDir ({x} {y} 0); liftDir ({-y} {x} 0); pitchAxis (0 0 1); CofR (0 0 0); magUInf 1;
        lRef 1; Aref {flow.area}; log no;"""
    control = f"""startFrom startTime; startTime 0; stopAt endTime; endTime {most}; deltaT 1;
        writeControl timeStep; writeInterval {most}; writePrecision 15; runTimeModifiable no;"""
    write(case, "system/controlDict", f"{control} functions {{ body {{ {forces} }} }}")
    write(case, "system/fvSchemes", SCHEMES)
    write(case, "system/fvSolution", SOLUTION.replace("RELAXATION", str(relaxation)))
    write(case, "constant/transportProperties", f"transportModel Newtonian; nu {nu};")
    write(case, "constant/turbulenceProperties", MODEL)
    extrude(meshes / flow.mesh, case / "mesh.msh")
    run(case, "gmshToFoam", "mesh.msh")
    for patch, kind in [("ends", "empty"), (flow.wall, "wall")]:
        entry = ["-entry", f"entry0/{patch}/type", "-set", kind]
        run(case, "foamDictionary", "constant/polyMesh/boundary", *entry)
    fields = {
        "U": ("0 1 -1", f"({x} {y} 0)", "freestreamVelocity", "noSlip", "zeroGradient"),
        "p": ("0 2 -2", "0", "freestreamPressure", "zeroGradient", "fixedValue"),
        "nuTilda": (
            "0 2 -1",
            str(3 * nu),
            "freestream",
            "fixedValue; value uniform 0",
            "zeroGradient",
        ),
        "nut": (
            "0 2 -1",
            str(0.21 * nu),
            "calculated",
            "fixedValue; value uniform 0",
            "calculated",
        ),
    }
    for name, (units, value, far, wall, outlet) in fields.items():
        given = f"value uniform {value}; freestreamValue uniform {value};"
        sides = f"""".*" {{ {given} type {far}; }} {flow.wall} {{ {given} type {wall}; }}
            outlet {{ {given} type {outlet}; }} symmetry {{ type slip; }} ends {{ type empty; }}"""
        body = f"""dimensions [{units} 0 0 0 0]; internalField uniform {value};
            boundaryField {{ {sides} }}"""
        write(case, f"0/{name}", body, "volVectorField" if name == "U" else "volScalarField")
    clocks, _ = run(case, "simpleFoam")
    table = np.loadtxt(next(case.glob("postProcessing/body/0/*.dat")))[: len(clocks)]
    return np.column_stack([[clock[1] for clock in clocks][: len(table)], table[:, 1], table[:, 3]])


def ours(program: str, folder: Path, flow: Flow, meshes: Path) -> tuple[Array, bool]:
    """The same at every tenth step, and whether it has converged."""
    wind = [flow.mach * part for part in flow.wind]
    state = f"density = 1.4, pressure = 1, velocity = {wind}"
    reference = f"density = 1.4, velocity = {flow.mach}, area = {flow.area}, pressure = 1"
    sides = {flow.wall: "{ type = 'wall' }", "default": f"{{ type = 'farfield', {state} }}"}
    lines = [
        f"mesh.file = '{meshes / flow.mesh}'",
        "model.equations = 'euler'\nmodel.turbulence = 'spalart-allmaras'\nmodel.prandtl = 0.72",
        f"model.viscosity = {1.4 * flow.mach / flow.reynolds}",
        f"initial = {{ {state} }}\ntime.local = true\noutput.pictures = false",
        *(f"boundary.{name} = {side}" for name, side in (sides | flow.others).items()),
        f"[[force]]\nname = 'body'\nboundary = '{flow.wall}'",
        f"reference = {{ {reference}, direction = {wind} }}",
    ]
    (folder / "case.toml").write_text("\n".join(lines))
    options = ["--backend=cpu", "--threads=1", "--json", f"--out={folder / 'out'}"]
    summary = output_of(program, "run", str(folder / "case.toml"), *options)
    rows = np.genfromtxt(folder / "out/history.csv", delimiter=",", names=True)
    seconds = (
        summary["setup_seconds"] + summary["stepping_seconds"] * rows["step"] / summary["steps"]
    )
    return np.column_stack([seconds, rows["bodycd"], rows["bodycl"]]), summary["steady"]


def show(name: str, solver: str, steps: int, history: Array, has_converged: bool) -> None:
    seconds, drag, lift = history[-1]
    unsettled = history[~(np.abs(history[:, 1] / drag - 1) < SETTLED), 0].max(initial=0)
    end = f"{seconds:.0f}" + ("" if has_converged else ", not converged")
    print(
        f"| {name} | {solver} | {steps} | {end} | {unsettled:.1f} | {drag:.5f} | {lift:.3f} |",
        flush=True,
    )


def main() -> None:
    parser = parser_for(__doc__, rounds=1)
    parser.add_argument("meshes", type=Path, metavar="MESHES")
    parser.add_argument("--iterations", type=int, default=3000, help="simpleFoam's most")
    parser.add_argument("--relaxation", type=float, default=0.9, help="simpleFoam's")
    args = parser.parse_args()
    set_environment()
    print("| Case | Solver | Steps | Seconds | Until the drag stays within 0.5% | cd | cl |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name, flow in list(FLOWS.items()) * args.rounds:
        with tempfile.TemporaryDirectory() as temporary:
            folder, meshes = Path(temporary), args.meshes.resolve()
            history, is_steady = ours(args.program, folder, flow, meshes)
            show(name, "dualflux", 10 * (len(history) - 1), history, is_steady)
            history = simple_foam(folder, flow, meshes, args.iterations, args.relaxation)
            show(name, "simpleFoam", len(history), history, len(history) < args.iterations)


if __name__ == "__main__":
    main()
