"""The examples, the stubs and the schema."""

import json
import re
import runpy
import tomllib
from pathlib import Path

import jsonschema
import pytest

import dualflux

ROOT = Path(__file__).parents[2]


def example(name):
    return runpy.run_path(str(ROOT / "python/examples" / name))


def test_the_polar_has_the_slope_of_thin_aerofoil_theory():
    found = example("polar.py")
    # 2π per radian is 0.154 per degree at Mach 0.7, and the thickness adds to that.
    assert 0.154 < found["lift"][1] - found["lift"][0] < 0.21
    assert found["drag"][-1] > 2 * min(found["drag"]) > 0
    assert Path("polar.png").exists()


def test_the_shear_layer_rolls_up_and_keeps_its_mass():
    found = example("initial_field.py")
    assert found["mass"] == pytest.approx(1.5, rel=1e-12)
    assert abs(found["simulation"].fields().velocity[:, 1]).max() > 0.3


def test_the_cpu_and_the_gpu_agree():
    found = example("cpu_against_gpu.py")
    assert found["cpu"].fields().density == pytest.approx(found["gpu"].fields().density, abs=1e-4)


def test_the_manuals_code_runs():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    exec("\n".join(blocks), {})
    assert Path("out/sod/report.html").exists()


def test_the_wheel_has_its_types_and_its_version(command):
    assert {"py.typed", "_native.pyi"} < {p.name for p in Path(dualflux.__file__).parent.iterdir()}
    assert command("--version").stdout.split() == ["dualflux", dualflux.__version__]


@pytest.fixture
def schema(command):
    published = json.loads(command("schema").stdout)
    validator = jsonschema.validators.validator_for(published)
    validator.check_schema(published)
    return validator(published)


def test_the_schema_accepts_every_case(schema, command):
    folders = ["cases", "tests/cases", "docs/tutorial", "benches"]
    texts = [path.read_text() for folder in folders for path in (ROOT / folder).glob("*.toml")]
    texts.append(command("init", ROOT / "tests/meshes/dfg.msh").stdout)
    command("run", "aerofoil", "--set=time.steps=1", "--set=output.pictures=false")
    texts.append(Path("out/aerofoil/case.toml").read_text())
    assert len(texts) > 40
    for text in texts:
        schema.validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "text", ["time.ned = 1", "model.equations = 'water'", "boundary.a.type = 3", "mesh.box = 1"]
)
def test_the_schema_finds_a_slip(schema, command, text):
    case = tomllib.loads(command("cases", "sod").stdout)
    for name, table in tomllib.loads(text).items():
        case[name] |= table
    assert not schema.is_valid(case)
