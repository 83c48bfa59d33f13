"""Fluids that mix."""

import math

import numpy as np

from . import interface_pictures
from .product import SCHEMES, converge, run
from .verdict import Verdict


def step(verdict: Verdict) -> None:
    """At rest, a first-order scheme's errors in space and time cancel, and show no order."""
    for speed, scheme in [(0, "bdf2"), *((0.5, scheme) for scheme in SCHEMES)]:
        overrides = [f"definitions.speed={speed}", f"time.scheme={scheme}"]
        rows = converge("tests/data/diffusing-step.toml", f"{scheme}-{speed}", 5, *overrides)
        what = f"diffusing step, speed {speed}, {scheme}: order"
        verdict.at_least(what, rows[-1]["order_density"], 1.9 if scheme == "bdf2" else 0.9)


def lock_exchange(verdict: Verdict) -> None:
    """The Froude numbers are those of Härtel, Meiburg and Necker (2000)."""
    for scheme in SCHEMES:
        results = run("lock-exchange", scheme, f"time.scheme={scheme}")
        for front, expected in (("floor", 0.406), ("lid", 0.477)):
            distances = abs(results[f"{front}_x"])
            is_steady = (distances > 0.2) & (distances < 0.3)
            speed = np.polyfit(results["time"][is_steady], distances[is_steady], 1)[0]
            froude = speed / math.sqrt(0.01 * 0.1)
            verdict.near(f"lock exchange, {scheme}: Froude number, {front}", froude, expected, 3)
        if scheme == "bdf2":
            interface_pictures.lock_exchange(results)
