"""Reading and setting the fields of a simulation. The crate's tests check the physics of both."""

import numpy as np
import pytest
from conftest import CHANNEL, DATA

import atwood


def finish(simulation):
    while not simulation.finished:
        simulation.step()
    return simulation


def test_fields_and_samples_are_poiseuilles():
    simulation = finish(atwood.Simulation(atwood.Case(CHANNEL)))
    x, y, _ = simulation.nodes.T
    assert simulation.fields["velocity"][:, 0] == pytest.approx(4 * y * (1 - y), abs=1e-5)
    assert simulation.fields["pressure"] == pytest.approx(8 * (2 - x), abs=1e-3)
    assert simulation.measure()["middle_velocity_x"] == pytest.approx(1, abs=1e-5)

    points = np.stack(np.meshgrid([0.1, 0.77, 1.3], [0.2, 0.9]), axis=-1)
    height = points[..., 1]
    velocity = simulation.sample("velocity", points)
    assert velocity.shape == (2, 3, 3)
    assert velocity[..., 0] == pytest.approx(4 * height * (1 - height), abs=1e-5)
    assert simulation.sample("vorticity", points) == pytest.approx(8 * height - 4, abs=1e-3)
    assert simulation.sample("density", [1, 0.5, 0]).shape == ()
    assert simulation.sample("velocity", np.empty((0, 2))).shape == (0, 3)
    assert np.isnan(simulation.sample("density", [[3, 0.5], [1e300, 0]])).all()


@pytest.mark.parametrize("shape", ["tensor", "simplex"])
def test_triangles_tile_the_mesh(shape):
    simulation = atwood.Simulation(atwood.Case(CHANNEL, {"mesh.shape": shape}))
    a, b, c = simulation.nodes[simulation.cells.triangles().T]
    areas = np.cross(b - a, c - a)[:, 2] / 2
    assert areas.min() > 0 and areas.sum() == pytest.approx(2)


def test_arrays_of_any_layout_and_type_can_be_set():
    simulation = atwood.Simulation(atwood.Case(CHANNEL))
    x, y, _ = simulation.nodes.T
    velocity = np.array([4 * y * (1 - y), 0 * y], dtype=np.float32).T
    simulation.set_field("velocity", velocity)
    simulation.set_field("density", list((1 + 4 * x).astype(int)))
    assert np.array_equal(simulation.fields["velocity"][:, :2], velocity)
    assert simulation.fields["density"][4 * x % 1 == 0] == pytest.approx(1 + 4 * x[4 * x % 1 == 0])


def test_a_refusal_changes_nothing():
    simulation, untouched = (atwood.Simulation(atwood.Case(CHANNEL)) for _ in range(2))
    simulation.step()
    ones = np.ones(len(simulation.nodes))

    def but(value):
        return np.concatenate([ones[1:], [value]])

    refused = [
        ("density", ones[1:], "shape"),
        ("density", 1.0, "shape"),
        ("density", np.stack([ones] * 3, axis=1), "shape"),
        ("velocity", np.stack([ones] * 3), "shape"),
        ("velocity", np.stack([ones] * 3, axis=1), "third component"),
        ("density", but(np.nan), r"NaN at node 152, \(2, 1\)"),
        ("density", but(np.inf), "finite"),
        ("density", but(0), "positive"),
        ("density", ones * 1j, "real numbers"),
        ("density", [None] * len(ones), "real numbers"),
        ("density", [[1], [1, 2]], "cannot set"),
        ("density", np.ma.masked_less(but(0.5), 1), "masked"),
        ("pressure", ones, "follows from the other fields"),
        ("densty", ones, "did you mean `density`"),
    ]
    for name, values, message in refused:
        with pytest.raises(atwood.InputError, match=message):
            simulation.set_field(name, values)
    definitions = [("mu", 2, "`fluid`"), ("length", 3, "`mesh`"), ("inflo", 2, "did you mean")]
    for name, value, message in [
        *definitions,
        ("inflow", "1/", "inflow"),
        ("inflow", None, "None"),
    ]:
        with pytest.raises(atwood.InputError, match=message):
            simulation.define(name, value)
    for name, points in [("density", [[np.nan, 0]]), ("density", [1]), ("speed", [1, 0.5])]:
        with pytest.raises(atwood.InputError, match="cannot sample"):
            simulation.sample(name, points)
    assert finish(simulation).measure() == finish(untouched).measure()


@pytest.mark.filterwarnings("ignore::atwood.RunWarning")
@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1, 1e30, 1e99])
def test_noise_of_any_size_gives_an_answer_or_an_error(scale):
    random = np.random.default_rng(0)
    bubble = atwood.Case.load(DATA / "half-bubble.toml", {"definitions.n": 3})
    fields = [(bubble, "region_gas"), (bubble, "velocity"), (atwood.Case(CHANNEL), "density")]
    for case, name in fields:
        simulation = atwood.Simulation(case)
        values = scale * random.uniform(-1, 1, simulation.fields[name].shape)
        try:
            simulation.set_field(
                name,
                abs(values)
                if name == "density"
                else values[..., :2]
                if values.ndim == 2
                else values,
            )
            simulation.step()
        except atwood.Error as error:
            assert "bug" not in str(error)
        assert all(np.isfinite(field).all() for field in simulation.fields.values())


def test_a_failed_step_raises_and_a_doubt_warns():
    simulation = atwood.Simulation(atwood.Case(CHANNEL, {"fluid.viscosity": "0.25 - t"}))
    with pytest.raises(atwood.RunError, match="step 3"):
        finish(simulation)
    assert simulation.steps == 2
    unsteady = atwood.Simulation(atwood.Case(CHANNEL, {"time.steady": 1e-9, "time.end": 0.2}))
    with pytest.warns(atwood.RunWarning, match="not steady") as given:
        finish(unsteady)
    assert [warning.filename for warning in given] == [__file__]
