"""Starts a shear layer from arrays, with random noise that no formula of a case could give."""

import matplotlib.pyplot as plt
import numpy as np

import dualflux

CELLS = 192

case = dualflux.Case.from_dict(
    {
        "mesh": {"box": {"cells": [CELLS, CELLS]}, "periodic": ["x", "y"]},
        "model": {"equations": "euler"},
        "initial": {"density": 1, "pressure": 2.5},
        "time": {"end": 1.5},
    }
)
simulation = dualflux.Simulation(case)
y = simulation.fields().position[:, 1]
band = 0.5 - 0.5 * np.tanh((abs(y - 0.5) - 0.25) / 0.01)
noise = np.random.default_rng(1).normal(scale=0.02, size=len(y))
simulation.set_fields(density=1 + band, velocity=np.column_stack([band - 0.5, noise]))
simulation.advance_to_end()

mass = simulation.history()["mass"]
print(f"the mass is {mass[0]:.6f}, and has changed by {mass[-1] - mass[0]:.1e}")
# A box counts its cells along x first.
plt.imsave("shear-layer.png", simulation.fields().density.reshape(CELLS, CELLS), origin="lower")
