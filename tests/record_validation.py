#!/usr/bin/env python3
"""Puts the figures of `dualflux validate` on record, after a change that is meant to move them."""

import argparse
import json
from pathlib import Path

RECORD = Path(__file__).resolve().parents[1] / "src/study/validate/record.tsv"


def figures(folder: Path) -> dict[tuple[str, str], float]:
    """Those that have an error, by study and quantity."""
    found = {}
    for file in sorted(folder.glob("*.json")):
        study = json.loads(file.read_text())
        if study["overrides"] or study["failure"]:
            raise SystemExit(f"{file} is not of a whole run of the study as it is")
        for finding in study["findings"]:
            kind = finding["tolerance"]["kind"]
            has_error = kind == "at_most" or finding["reference"] is not None and kind != "at_least"
            if has_error and finding["ours"] is not None:
                found[study["name"], finding["quantity"]] = finding["ours"]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=["quick", "full"])
    parser.add_argument("double", type=Path, help="the folder of a run on the CPU in f64")
    parser.add_argument("single", type=Path, help="the same in f32")
    arguments = parser.parse_args()
    double, single = figures(arguments.double), figures(arguments.single)
    replaced = {(arguments.suite, study) for study, _ in double}
    rows = [line.split("\t") for line in RECORD.read_text().splitlines()]
    rows = [row for row in rows if (row[0], row[1]) not in replaced]
    rows += [[arguments.suite, *key, f"{double[key]:.6g}", f"{single[key]:.6g}"] for key in double]
    rows.sort(key=lambda row: row[:2])
    RECORD.write_text("".join("\t".join(row) + "\n" for row in rows))


if __name__ == "__main__":
    main()
