"""Problem definitions and the result line shared by the peer benchmarks."""

import json

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

GAMMA = 1.4
GRAVITY = 9.81
END_TIME = {"quadrants": 0.8, "sod": 0.2, "vortex": 0.8}


def centres(n: int, dim: int, low: float = 0.0, high: float = 1.0) -> list[Array]:
    """Cell-centre coordinates of a uniform grid, indexed [x, y, z]."""
    line = low + (np.arange(n) + 0.5) * (high - low) / n
    return list(np.meshgrid(*[line] * dim, indexing="ij", copy=False))


def gas_state(problem: str, n: int) -> Array:
    """Initial (rho, u, v, p), stacked along the first axis."""
    if problem == "quadrants":
        x, y = centres(n, 2)
        region = (x > 0.8) + 2 * (y > 0.8)
        states = [
            (0.138, 1.206, 1.206, 0.029),  # south-west
            (0.5323, 0.0, 1.206, 0.3),  # south-east
            (0.5323, 1.206, 0.0, 0.3),  # north-west
            (1.5, 0.0, 0.0, 1.5),  # north-east
        ]
    else:
        if problem == "sod":
            outside = centres(n, 2)[0] > 0.5
        else:
            outside = np.sum((np.array(centres(n, 3)) - 0.5) ** 2, axis=0) >= 0.2**2
        region = outside.astype(int)
        states = [(1.0, 0.0, 0.0, 1.0), (0.125, 0.0, 0.0, 0.1)]
    return np.array(states).T[:, region]


def sod_density(x: Array, t: float) -> Array:
    """Exact density of the Sod tube: rarefaction, contact, shock."""
    g, rho_r, p_r = GAMMA, 0.125, 0.1
    c_l, mu = g**0.5, (g - 1) / (g + 1)
    low, high = p_r, 1.0
    for _ in range(60):  # bisect for the pressure at which both waves give the same velocity
        p = (low + high) / 2
        u = 2 * c_l / (g - 1) * (1 - p ** ((g - 1) / (2 * g)))
        u_shock = (p - p_r) * ((1 - mu) / (rho_r * (p + mu * p_r))) ** 0.5
        low, high = (p, high) if u > u_shock else (low, p)
    shocked = rho_r * (p + mu * p_r) / (p_r + mu * p)
    s = (x - 0.5) / t
    in_fan = np.clip(s, -c_l, u * (g + 1) / 2 - c_l)
    left = (1 - mu - mu * in_fan / c_l) ** (2 / (g - 1))
    return np.select([s < u, s < u * shocked / (shocked - rho_r)], [left, shocked], rho_r)


def gas_figures(problem: str, rho: Array, t: float) -> dict[str, float]:
    """Density range and, for the Sod tube, the L1 density error."""
    figures = {"rho_min": float(rho.min()), "rho_max": float(rho.max())}
    if problem == "sod":
        exact = sod_density(centres(len(rho), 2)[0], t)
        figures["l1_rho"] = float(np.abs(rho - exact).mean())
    return figures


def vortex_state(n: int, t: float) -> Array:
    """Exact (h, u, v) of the travelling shallow-water vortex."""
    x, y = (c - t for c in centres(n, 2, -1.2, 2.0))
    xi = np.minimum(x**2 + y**2, 1.0)
    f = np.polynomial.Polynomial([0, 0, 10, -20, 10])
    return np.array([(1 + (f**2).integ()(xi)) / (2 * GRAVITY), 1 - f(xi) * y, 1 + f(xi) * x])


def report(
    peer: str, problem: str, cells: int, steps: int, seconds: float, peak_rss: int, **extra: float
) -> None:
    """Print the one-line JSON result."""
    figures = {
        "seconds": seconds,
        "ns_per_cell_step": 1e9 * seconds / (cells * steps),
        "rss_bytes_per_cell": peak_rss / cells,
        **extra,
    }
    rounded = {k: v if isinstance(v, int) else float(f"{v:.5g}") for k, v in figures.items()}
    print(json.dumps({"peer": peer, "problem": problem, "cells": cells, "steps": steps, **rounded}))
