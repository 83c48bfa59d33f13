"""Runs Rayleigh-Taylor on Atwood."""

from validation.product import Results, run

# By dimension: the example, its cells across, and the steps to time.
SIZES = {2: ("rayleigh-taylor-paper", 100, 100), 3: ("rayleigh-taylor-3d", 16, 40)}


def first_steps(dimension: int, scheme: str, *overrides: str, runs: int = 3) -> Results:
    """The median of some runs, since one this short may fall wholly into a slow minute."""
    case, _, steps = SIZES[dimension]
    time = f"time={{ scheme = '{scheme}', step = 0.001, end = {steps / 1000} }}"
    output = "output={ fields = false, report = false }"
    results = [run(case, "benchmark", time, output, *overrides) for _ in range(runs)]
    return sorted(results, key=step_seconds)[runs // 2]


def step_seconds(results: Results) -> float:
    return float(results.summary["seconds_per_step"])


def per_unknown(results: Results, key: str) -> float:
    return float(results.summary[key] / results.summary["unknowns"])


def describe(what: str, results: Results) -> None:
    summary = results.summary
    print(
        f"{what}: {step_seconds(results):.4f} s a step, {summary['seconds_total']:.1f} s in all, "
        f"{summary['peak_memory_bytes'] / 1e6:.0f} MB"
    )
    total = sum(stage["seconds"] for stage in summary["stages"].values())
    shares = [
        f"{name} {100 * stage['seconds'] / total:.0f} % ({stage['mean_iterations']:.1f})"
        for name, stage in summary["stages"].items()
    ]
    print(f"     stages (iterations): {', '.join(shares)}", flush=True)
