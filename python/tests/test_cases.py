"""Cases from files, texts, examples and dicts, and their errors."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from conftest import CHANNEL, ROOT, command

import atwood


def test_the_examples_are_those_of_the_command():
    listed = [line.split()[0] for line in command("new").stdout.splitlines()[2:]]
    assert atwood.Case.examples() == sorted(listed)
    assert all(atwood.Case.example(name).title for name in listed)
    with pytest.raises(atwood.InputError, match="did you mean `rising-bubble`"):
        atwood.Case.example("rising-buble")


def test_an_error_is_the_commands():
    Path("flow.toml").write_text(str(atwood.Case(CHANNEL)).replace("viscosity", "viscosty"))
    with pytest.raises(atwood.InputError) as raised:
        atwood.Case.load("flow.toml", {"time.step": -1})
    refused = command("check", "flow.toml", "--set", "time.step=-1")
    assert (refused.returncode, refused.stderr) == (2, f"error: {raised.value}\n")
    assert "flow.toml:" in refused.stderr and "time.step" in refused.stderr


def test_an_error_in_a_dict_shows_its_line():
    with pytest.raises(atwood.InputError, match=r'(?s)`initial.density`.*density = "1 \+ q"'):
        atwood.Case({**CHANNEL, "initial": {"density": "1 + q"}})


def test_numpy_values_and_any_text_arrive_unchanged():
    title = 'a "b" \\ \n\t\x7f\x00 ρ 🌊 # = [x]'
    overrides = {"mesh.cells": np.array([3, 2]), "time.end": np.float32(0.25), "title": title}
    simulation = atwood.Simulation(case := atwood.Case(CHANNEL, overrides))
    assert (len(simulation.nodes), simulation.end_time, case.title) == (7 * 5, 0.25, title)
    monitors = {title[:6]: {"type": "integral", "of": 1}}
    measured = atwood.Simulation(atwood.Case({**CHANNEL, "monitors": monitors})).measure()
    assert measured[title[:6]] == pytest.approx(2)


def test_a_pickled_case_finds_its_mesh_from_any_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    pickled = pickle.dumps(atwood.Case.load("examples/cylinder.toml", {"time.end": 0.125}))
    monkeypatch.chdir(tmp_path)
    assert atwood.Simulation(pickle.loads(pickled)).end_time == 0.125


CIRCLE = []
CIRCLE.append(CIRCLE)
BAD_VALUES = [None, b"1", 1j, {1}, object(), CIRCLE, 10**400, "\ud800", {None: 1}, float("nan")]
LARGE_VALUES = ["(" * 100_000, "-" * 100_000 + "x", "x+" * 100_000 + "x", [[[[0]]]] * 10_000]


@pytest.mark.parametrize("value", BAD_VALUES + LARGE_VALUES, ids=lambda value: type(value).__name__)
def test_no_value_crashes_the_reader(value):
    with pytest.raises(atwood.InputError):
        atwood.Case(CHANNEL, {"time.end": value})
    with pytest.raises(atwood.InputError):
        atwood.Case({**CHANNEL, "time": {"end": value, "step": 1}})


@pytest.mark.parametrize(
    "make",
    [
        lambda: atwood.Case("flow.toml"),
        lambda: atwood.Case.load("missing.toml"),
        lambda: atwood.Case.load("nul\0.toml"),
        lambda: atwood.Case.parse("a = " + "[" * 100_000),
        lambda: atwood.Case(CHANNEL, ["time.end=1"]),
        lambda: atwood.Case(CHANNEL, {"a." * 100_000 + "a": 1}),
        lambda: atwood.Simulation(CHANNEL),
        lambda: atwood.Simulation(atwood.Case(CHANNEL), threads=-1),
        lambda: atwood.Simulation(atwood.Case(CHANNEL), threads=10**30),
        lambda: atwood.Simulation(atwood.Case(CHANNEL, {"mesh.cells": [10**6, 10**6]})),
        lambda: atwood.Results("."),
    ],
)
def test_other_bad_input_is_refused(make):
    with pytest.raises(atwood.InputError):
        make()
