"""Prints each measured figure beside its limit, and counts the misses."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Verdict:
    passed: int = 0
    failed: int = 0

    def between(self, what: str, value: float, low: float, high: float) -> None:
        met = low <= value <= high
        self.passed += met
        self.failed += not met
        limits = [f">= {low:g}"] * (low > -math.inf) + [f"<= {high:g}"] * (high < math.inf)
        print(f"{'ok  ' if met else 'MISS'} {what}: {value:.4g} ({', '.join(limits)})", flush=True)

    def at_most(self, what: str, value: float, limit: float) -> None:
        self.between(what, value, -math.inf, limit)

    def at_least(self, what: str, value: float, limit: float) -> None:
        self.between(what, value, limit, math.inf)

    def near(self, what: str, value: float, expected: float, percent: float) -> None:
        distance = 100 * (value / expected - 1)
        self.between(f"{what}: {value:.5g}, in % from {expected:.5g}", distance, -percent, percent)

    def finish(self) -> None:
        print(f"{self.passed} passed, {self.failed} failed")
        raise SystemExit(1 if self.failed else 0)


def run_named(parts: dict[str, Callable[[Verdict], None]], usage: str) -> None:
    """Runs the parts that the command line names, or all of them."""
    names = sys.argv[1:] or list(parts)
    if not set(names) <= set(parts):
        raise SystemExit(f"{usage} {', '.join(parts)}.")
    verdict = Verdict()
    for name in names:
        parts[name](verdict)
    verdict.finish()
