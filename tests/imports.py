#!/usr/bin/env python3
"""Checks that the layers import one way, and the files of a folder in no circle."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1] / "src"
# The back ends implement the solver's trait, so they come after it.
LAYERS = [
    "ranks",
    "expr",
    "mesh",
    "case",
    "discrete",
    "solver",
    "cpu",
    "gpu",
    "output",
    "study",
    "cli",
    "python",
]


def imported(file: Path, parents: str) -> set[str]:
    """The names that follow any of those paths, outside comments and tests."""
    text = re.sub(r"//.*", "", file.read_text()).split("#[cfg(test)]\nmod tests {")[0]
    paths = re.findall(rf"\b(?:{parents})::(\{{[^;]*\}}|\w+)", text)
    return {name for path in paths for name in re.findall(r"\w+", path)}


def main() -> None:
    files = [file for file in SOURCE.rglob("*.rs") if "tests" not in str(file.relative_to(SOURCE))]
    faults = []
    for file in files:
        layer = file.relative_to(SOURCE).parts[0]
        later = LAYERS[LAYERS.index(layer) + 1 :] if layer in LAYERS else []
        faults += [f"{file} imports {name}" for name in imported(file, "crate") & set(later)]
    for folder in {file.parent for file in files} - {SOURCE}:
        parents = "super|" + "::".join(["crate", *folder.relative_to(SOURCE).parts])
        own = [file for file in files if file.parent == folder and file.stem != "mod"]
        graph = {file.stem: imported(file, parents) - {file.stem} for file in own}
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            faults.append(f"{folder} has the circle {' <- '.join(error.args[1])}")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
