"""The results of this and of earlier versions, as arrays, meshes and movies."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import pyvista
from conftest import CHANNEL, DATA
from PIL import Image

import atwood

STORED = sorted(file.parent for file in DATA.glob("*/summary.json"))
LINE = {"type": "line", "from": [1, 0], "to": [1, 1], "points": 5}


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_stored_results_open(folder):
    results = atwood.Results(folder)
    table = np.genfromtxt(folder / "history.csv", delimiter=",", names=True)
    assert list(results.history) == list(table.dtype.names)
    assert all(np.array_equal(results.history[key], table[key], True) for key in results.history)
    assert results.history["step"][-1] == results.summary["steps"]
    assert ("cut" in results.lines) == (folder / "cut.csv").exists()


@pytest.mark.parametrize("name", ["before-checkpoints", "format-1-ranks"])
def test_a_frame_is_what_vtk_reads(name):
    frame = atwood.Results(DATA / name).frame(-1)
    [file] = (DATA / name).glob(f"fields/step-{frame.step:06}.*vtu")
    ours, theirs = frame.to_pyvista(), pyvista.read(file)
    assert ours.n_points == len(np.unique(theirs.points, axis=0))
    assert np.array_equal(ours.celltypes, theirs.celltypes)
    assert np.array_equal(
        ours.points[ours.cell_connectivity], theirs.points[theirs.cell_connectivity]
    )
    assert list(frame.fields) == theirs.point_data.keys()
    for field in frame.fields:
        expected = theirs[field][theirs.cell_connectivity]
        assert ours[field][ours.cell_connectivity] == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_results_hold_what_the_simulation_had():
    fluids = {'<a & "b">': {"density": 2, "viscosity": 1}, "c": {"density": 1, "viscosity": 1}}
    tables = {**CHANNEL, "fluids": fluids, "initial": {"fraction": {"c": "y"}}}
    del tables["fluid"]
    overrides = {"monitors.cut": LINE, "output.interval": 0.5, "scalars.types.initial": "x"}
    simulation = atwood.Simulation(atwood.Case(tables, overrides))
    results, live = simulation.run("flow"), simulation.frame()
    assert results.times == pytest.approx([0, 0.5, 1, 1.5, 2])
    frame = results.frame(-1)
    assert (frame.step, frame.time, list(frame.fields)) == (20, 2, list(live.fields))
    arrays = [[own.nodes, *own.cells, *own.fields.values()] for own in (frame, live)]
    assert all(map(np.array_equal, *arrays))
    assert frame.to_pyvista().area == pytest.approx(2)
    cut = results.lines["cut"]
    assert cut["time"][:, 0] == pytest.approx(results.times)
    assert cut["velocity_x"][-1] == pytest.approx([0, 0.75, 1, 0.75, 0], abs=1e-3)
    with pytest.raises(atwood.InputError, match="no frame -6 among the 5"):
        results.frame(-6)


def test_a_damaged_frame_is_refused():
    results = atwood.Results(shutil.copytree(DATA / "before-checkpoints", "copy"))
    file = max(results.folder.glob("fields/*"))
    whole = file.read_bytes()
    for length in range(0, len(whole) - 100, 97):
        file.write_bytes(whole[:length])
        with pytest.raises(atwood.InputError, match=file.name):
            results.frame(-1)


def test_bodies_are_listed():
    overrides = {"time.end": 0.04, "monitors.all": {"type": "bodies", "fluid": "gas"}}
    results = atwood.run(atwood.Case.example("rising-bubble", overrides))
    assert results.bodies["all"]["volume"] == pytest.approx(np.pi / 16, rel=1e-3)
    assert not results.lines


@pytest.mark.parametrize(("name", "tolerance"), [("movie.png", 0), ("movie.gif", 2)])
def test_a_movie_has_the_pictures_of_the_frames(name, tolerance):
    overrides = {"output.interval": 0.5, "initial.density": "1 + x", "title": "<script>"}
    results = atwood.run(atwood.Case(CHANNEL, overrides))
    results.write_movie(name)
    pictures = sorted(results.folder.glob("frames/*.png"))
    with Image.open(name) as movie:
        assert (movie.n_frames, movie.info["loop"]) == (len(pictures), 0)
        for index, picture in enumerate(pictures):
            movie.seek(index)
            difference = np.asarray(movie.convert("RGB"), float) - np.asarray(Image.open(picture))
            assert abs(difference).mean() <= tolerance
    assert "data:image/gif" in (page := results._repr_html_()) and "<script>" not in page

    results.write_movie(name, "speed")
    assert Image.open(name).height < Image.open(pictures[0]).height
    Path(name).write_text("mine")
    with pytest.raises(atwood.InputError, match="another file"):
        results.write_movie(name)
    assert Path(name).read_text() == "mine"
