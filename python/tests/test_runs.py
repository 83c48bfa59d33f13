"""Whole runs: their files, callbacks, Ctrl-C, threads and processes."""

import multiprocessing
import os
import pty
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from conftest import CHANNEL, COMMAND, command, reproducible_files

import atwood

SHORT = {"mesh.cells": [12, 24], "time.end": 0.2}
ENDLESS = {**CHANNEL, "time": {"end": 1e6, "step": 0.1}, "output": {"interval": 1e5}}


def test_a_run_has_the_commands_bytes():
    command("new", "rising-bubble")
    overrides = [part for key, value in SHORT.items() for part in ("--set", f"{key}={value}")]
    assert command("run", "rising-bubble.toml", "--out", "command", *overrides).returncode == 0
    results = atwood.run(atwood.Case.example("rising-bubble", SHORT))
    assert results.folder == Path.cwd() / "results" / "rising-bubble"
    files = reproducible_files(results.folder)
    assert files == reproducible_files(Path("command")) and len(files) > 10
    with pytest.raises(atwood.InputError, match="already holds results"):
        atwood.run(atwood.Case.example("rising-bubble", SHORT))


def test_a_callback_steers_a_run_and_its_exception_leaves_a_checkpoint():
    def steer(simulation):
        if simulation.steps == 3:
            simulation.define("inflow", 2.0)
            simulation.set_field("density", 1 + simulation.nodes[:, 0])
            with pytest.raises(atwood.RunError, match="already stepping"):
                simulation.step()

    def steer_and_fail(simulation):
        steer(simulation)
        if simulation.steps == 3:
            raise ZeroDivisionError

    whole = atwood.run(atwood.Case(CHANNEL), "whole", callback=steer)
    assert whole.history["middle_velocity_x"][-1] == pytest.approx(2, abs=0.01)
    assert whole.summary["steered"] == ["definitions.inflow", "density"]
    with pytest.raises(ZeroDivisionError):
        atwood.run(atwood.Case(CHANNEL), "broken", callback=steer_and_fail)
    assert atwood.Results("broken").summary["status"] == "interrupted"
    assert command("run", "broken/case.toml", "--out", "broken", "--resume").returncode == 0
    assert reproducible_files(Path("broken")) == reproducible_files(whole.folder)


@pytest.mark.parametrize("by_command", [False, True])
def test_ctrl_c_leaves_a_checkpoint(by_command):
    Path("flow.toml").write_text(str(atwood.Case(ENDLESS)))
    script = "import atwood; atwood.run(atwood.Case.load('flow.toml'))"
    arguments = [COMMAND, "run", "flow.toml"] if by_command else [sys.executable, "-c", script]
    process = subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        text=True,
        # A job in a shell's background inherits SIGINT as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    history = Path("results/flow/history.csv")
    try:
        while process.poll() is None and not (history.exists() and history.stat().st_size > 2000):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        _, message = process.communicate(timeout=60)
    finally:
        process.kill()
    assert ("--resume" if by_command else "KeyboardInterrupt") in message
    assert process.returncode == (130 if by_command else -signal.SIGINT)
    stopped = atwood.Results("results/flow").summary
    case = atwood.Case.load("flow.toml", {"time.end": stopped["time"] + 0.2})
    assert atwood.run(case, resume=True).summary["resumed_from_step"] == stopped["steps"]


def test_python_goes_on_while_another_thread_steps():
    """Only a thread that runs during a step can find the simulation busy."""
    simulation, is_seen = atwood.Simulation(atwood.Case(ENDLESS), threads=1), threading.Event()

    def step():
        while not is_seen.is_set() and attempts:
            attempts.pop()
            try:
                simulation.step()
            except atwood.RunError:
                continue

    attempts = [None] * 10_000
    stepping = threading.Thread(target=step)
    stepping.start()
    while stepping.is_alive():
        try:
            simulation.measure()
        except atwood.RunError:
            is_seen.set()
    assert is_seen.is_set()


def run_with_inflow(case, inflow):
    case = atwood.Case.parse(str(case), {"definitions.inflow": inflow})
    results = atwood.run(case, f"inflow-{inflow}", threads=1, overwrite=True)
    results.write_movie(f"inflow-{inflow}.gif")
    return results


@pytest.mark.parametrize("method", [None, *multiprocessing.get_all_start_methods()])
def test_runs_side_by_side_give_the_same_answers(method):
    case, inflows = atwood.Case(CHANNEL), [0.5, 1, 2]
    # This also leaves threads behind in the process that is forked.
    alone = [run_with_inflow(case, inflow).history["kinetic_energy"] for inflow in inflows]
    context = method and multiprocessing.get_context(method)
    with ProcessPoolExecutor(3, context) if context else ThreadPoolExecutor(3) as pool:
        together = list(pool.map(run_with_inflow, [case] * 3, inflows, timeout=120))
        with pytest.raises(atwood.InputError, match="unknown name"):
            pool.submit(run_with_inflow, case, "unknown").result(timeout=120)
    assert np.array_equal([results.history["kinetic_energy"] for results in together], alone)


def test_a_simulation_is_refused_in_a_forked_process():
    def step():
        with pytest.raises(atwood.RunError, match="another process"):
            simulation.step()

    simulation = atwood.Simulation(atwood.Case(CHANNEL))
    child = multiprocessing.get_context("fork").Process(target=step, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_a_terminal_shows_a_progress_bar(monkeypatch, capfd):
    atwood.run(atwood.Case(CHANNEL), "silent")
    assert capfd.readouterr() == ("", "")
    ours, theirs = pty.openpty()
    with open(theirs, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        atwood.run(atwood.Case(CHANNEL), "shown")
        assert b"#---" in (shown := os.read(ours, 10_000)) and b"5% t = 0.1, step 1," in shown
