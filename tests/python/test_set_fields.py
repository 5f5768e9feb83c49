import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from dualflux import Case, InputError, RunError, Simulation

AIR = Case.from_toml("""
    mesh.box.cells = [6, 5]
    model.equations = "euler"
    initial = { density = "1 + x", pressure = "1 + y" }
    scalar = [{ name = "dye" }]
    boundary.default.type = "slip"
    time.end = 1
""")
ROUGH = {
    "mesh.map": ["x + 0.01 * sin(53 * y) * x * (1 - x)", "y + 0.02 * sin(47 * x) * y * (1 - y)"]
}


def spoilt(shape, index, value):
    array = np.ones(shape)
    array[index] = value
    return array


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"density": np.ones(29)}, r"`density` has the shape \(29,\)\n.*\(30,\)"),
        ({"density": 1.0}, r"`density` has the shape \(\)"),
        ({"velocity": np.ones((2, 30))}, r"`velocity` has the shape.*\n.*\(30, 3\) or \(30, 2\)"),
        ({"pressure": np.ones(30, complex)}, "`pressure` has the type complex128"),
        ({"pressure": ["high"] * 30}, "`pressure` has the type <U4"),
        ({"pressure": None}, "`pressure` has the type object"),
        ({"velocity": [[1, 2], [3]]}, "`velocity` is no array"),
        ({"dye": np.ma.masked_less(np.arange(30), 1)}, "`dye` has masked values"),
        ({"dye": spoilt(30, 3, np.nan)}, r"`dye\[3\]` is NaN"),
        ({"velocity": spoilt((30, 2), (4, 1), np.inf)}, r"`velocity\[4, 1\]` is inf"),
        ({"velocity": np.ones((30, 3))}, r"`velocity\[0, 2\]` is 1"),
        ({"dye": np.ones(30), "density": spoilt(30, 7, -1)}, r"`density\[7\]` is -1\n.*\(0.25"),
        ({"pressure": np.zeros(30)}, "make it positive"),
        ({"densty": np.ones(30)}, "did you mean `density`"),
    ],
)
def test_a_wrong_array_is_named_and_changes_nothing(fields, message):
    tried, untouched = Simulation(AIR), Simulation(AIR)
    with pytest.raises(InputError, match=message):
        tried.set_fields(**fields)
    tried.advance_steps(3)
    untouched.advance_steps(3)
    assert_equal(vars(tried.fields()), vars(untouched.fields()))


@pytest.mark.parametrize(
    ("name", "field"), [("vortex", "pressure"), ("cavity", "pressure"), ("cavity", "density")]
)
def test_a_field_that_follows_from_others_is_refused(name, field):
    with pytest.raises(InputError, match=f"`{field}` cannot be set"):
        Simulation(Case.load(name).set({"mesh.box.cells": [4, 4]})).set_fields(**{field: [1] * 16})


@pytest.mark.parametrize("value", [1e-40, 1e39])
def test_what_f32_cannot_hold_is_refused(value):
    simulation = Simulation(AIR, backend="cpu", precision="f32")
    with pytest.raises(InputError, match="f32"):
        simulation.set_fields(density=np.full(30, value))
    simulation.advance_steps(1)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_arrays_start_a_flow_as_the_same_formulas_do(preset):
    case = AIR.set({**ROUGH, "scheme.preset": preset})
    by_formula = Simulation(case.set({"scalar": [{"name": "dye", "initial": "x * y"}]}))
    by_array = Simulation(case.set({"initial": {"density": 7, "pressure": 1e4}}))
    start = by_formula.fields()
    # Any strides will do.
    backwards = start.pressure[::-1].copy()
    by_array.set_fields(density=start.density, pressure=backwards[::-1], **start.scalars)
    by_array.advance_to_end()
    by_formula.advance_to_end()
    assert_equal(vars(by_array.fields()), vars(by_formula.fields()))
    assert_equal(by_array.history(), by_formula.history())


def test_a_smooth_velocity_arrives_at_second_order():
    errors = []
    for cells in [32, 64]:
        case = AIR.set({"mesh.box.cells": [cells, cells], "mesh.map": ["x^1.2", "y + 0.1 * x"]})
        simulation = Simulation(case.set({"boundary.default.type": "outflow"}))
        x, y, _ = simulation.fields().position.T
        wanted = np.column_stack([np.sin(5 * x + y), np.cos(4 * y), 0 * x])
        simulation.set_fields(velocity=wanted)
        errors.append(abs(simulation.fields().velocity - wanted).mean())
    assert errors[0] < 3e-3 and errors[0] / errors[1] > 3.5


def test_the_velocity_stays_where_it_was_not_changed():
    simulation = Simulation(AIR.set({"mesh.box.cells": [8, 8]}))
    simulation.advance_steps(5)
    before, changed = simulation.fields().velocity, simulation.fields().velocity
    changed[0, 0] += 1
    simulation.set_fields(velocity=changed)
    assert np.flatnonzero((simulation.fields().velocity != before).any(axis=1)).tolist() == [
        0,
        1,
        8,
    ]


@pytest.mark.parametrize("equations", ["euler", "incompressible"])
def test_both_back_ends_go_on_alike_and_conserve(equations):
    case = AIR.set(ROUGH)
    if equations == "incompressible":
        case = case.set({"model.equations": equations, "initial": {}, "solver.tolerance": 1e-13})
        case = case.set({"model.viscosity": 0.01, "time.dt": 0.01})
    random, results = np.random.default_rng(7), []
    fields = {"velocity": 0.1 * random.normal(size=(30, 2)), "dye": random.random(30)}
    if equations == "euler":
        fields["density"] = 0.01 + random.random(30)
    for backend in ["cpu", "gpu"]:
        simulation = Simulation(case, backend=backend, precision="f64")
        simulation.advance_steps(3)
        simulation.set_fields(**fields)
        start = simulation.fields()
        assert_equal(start.scalars["dye"], fields["dye"])
        simulation.advance_steps(10)
        history, mass = simulation.history(), start.density * start.volume
        assert history["mass"][-1] == pytest.approx(mass.sum(), rel=1e-13)
        assert history["dye.total"][-1] == pytest.approx(mass @ fields["dye"], rel=1e-11)
        assert history["kinetic_energy"][-1] > 1e-4
        results.append(simulation.fields())
    assert_allclose(results[0].velocity, results[1].velocity, atol=1e-10)
    assert_allclose(results[0].pressure, results[1].pressure, atol=1e-8)


def test_a_stratified_liquid_that_is_set_later_has_the_pressure_of_one_that_began_so():
    case = Case.load("heated-cavity").set({"mesh.box.cells": [8, 8], "solver.tolerance": 1e-12})
    heat = {"name": "heat", "expansion": 1, "diffusivity": 1e-3}
    wanted = Simulation(case.set({"scalar": [heat | {"initial": "y"}]})).fields()
    later = Simulation(case.set({"scalar": [heat | {"initial": "1 - y"}]}))
    later.set_fields(heat=wanted.scalars["heat"])
    assert_allclose(later.fields().pressure, wanted.pressure, atol=1e-10)


def test_a_steady_flow_that_is_disturbed_converges_again():
    simulation = Simulation(Case.load("bump").set({"mesh.box.cells": [24, 8]}))
    simulation.advance_to_end()
    steady = simulation.fields()
    simulation.set_fields(density=1.05 * steady.density)
    assert not simulation.is_finished
    simulation.advance_to_end()
    assert_allclose(simulation.fields().density, steady.density, rtol=1e-5)


def test_a_blow_up_keeps_the_last_good_state_and_cannot_go_on():
    simulation = Simulation(AIR.set({"time.dt": 0.01}))
    simulation.set_fields(pressure=spoilt(30, 14, 1e6))
    with pytest.raises(RunError, match="blew up in step 1"):
        simulation.advance_to_end()
    assert simulation.fields().pressure[14] == 1e6
    with pytest.raises(RunError):
        simulation.set_fields(pressure=np.ones(30))


def test_water_is_poured_onto_dry_terrain_and_runs_downhill():
    simulation = Simulation(Case.load("runoff").set({"model.rain": 0}), backend="cpu")
    dry = simulation.fields()
    assert_equal(dry.level, dry.bed)
    simulation.set_fields(density=0.1 * (dry.bed > np.median(dry.bed)))
    poured = simulation.fields().density
    simulation.advance_to(5)
    wet = simulation.fields()
    assert_allclose(wet.level - wet.bed, wet.density, atol=1e-14)
    assert_allclose(wet.density.sum(), poured.sum(), rtol=1e-13)
    assert wet.density @ wet.bed < poured @ wet.bed
