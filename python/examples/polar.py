"""Sweeps an aerofoil's angle of attack, and draws its polar."""

import matplotlib.pyplot as plt

import dualflux

aerofoil = dualflux.Case.load("aerofoil").set(
    {
        "mesh.aerofoil": {"naca": "2412", "cells_around": 64},
        "define.mach": 0.7,
        "time.residual": 1e-4,
    }
)
angles, lift, drag = [-2, -1, 0, 1, 2, 3], [], []
for angle in angles:
    simulation = dualflux.Simulation(aerofoil.set({"define.alpha": angle}))
    simulation.advance_to_end()
    history = simulation.history()
    lift.append(history["body.cl"][-1])
    drag.append(history["body.cd"][-1])
    print(f"{angle:3}°: cl = {lift[-1]:.4f}, cd = {drag[-1]:.4f}, after {simulation.steps} steps")

figure, (slope, polar, pressure) = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
slope.plot(angles, lift, "o-")
slope.set(xlabel="angle of attack, degrees", ylabel="cl")
polar.plot(drag, lift, "o-")
polar.set(xlabel="cd", ylabel="cl")
skin = simulation.surfaces()["skin"]
pressure.plot(skin["x"], skin["cp"])
pressure.set(xlabel="x", ylabel=f"cp at {angles[-1]}°", yinverted=True)
figure.savefig("polar.png")
