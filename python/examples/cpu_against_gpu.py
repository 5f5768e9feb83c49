"""Runs one case on the CPU in f64 and on the GPU in f32, and compares the results."""

import dualflux

case = dualflux.Case.load("isentropic-vortex").set({"mesh.box.cells": [64, 64]})
cpu, gpu = dualflux.Simulation(case, backend="cpu"), dualflux.Simulation(case, backend="gpu")
for simulation in (cpu, gpu):
    simulation.advance_to_end()
    summary = simulation.summary()
    error = summary["errors"]["density"]["linf"]
    print(
        f"{summary['device']}, {summary['precision']}: the density's largest error is {error:.3e}"
    )
    if summary["software_adapter"]:
        print("  (a software adapter, whose time says nothing about a GPU)")

print(f"they differ by at most {abs(cpu.fields().density - gpu.fields().density).max():.1e}")
