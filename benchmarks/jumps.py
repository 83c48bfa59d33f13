"""The flow's iterations for stiff bodies that sink in a creeping fluid, at three viscosities."""

from validation.product import RESULTS, ROOT, run
from validation.sharp import NO_FILES
from validation.verdict import Verdict

from .product import iterations

BY_FORMULA = "tests/data/stiff-bodies.toml"
SOLID = "mesh={ lower = [0, 0, -0.25], upper = [1, 1, 0.25], cells = [16, 16, 8] }"


def with_sharp_interface() -> str:
    text = (ROOT / BY_FORMULA).read_text()
    for old, new in (
        ("[fluid]", "[interface]\n[fluids]\nmelt = { density = 1, viscosity = 1 }"),
        ('viscosity = "if(bodies > 0, ratio, 1)"', 'rock = { density = 2, viscosity = "ratio" }'),
        ('density = "1.5 + tanh(30*bodies)/2"', 'region.rock = "bodies"'),
    ):
        text = text.replace(old, new)
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / "sharp-bodies.toml").write_text(text)
    return str(RESULTS / "sharp-bodies.toml")


def stiff_bodies(_: Verdict) -> None:
    """Prints a table. The tolerance is strict, so that all solves aim at the same."""
    for name, case, *overrides in (
        ("formula", BY_FORMULA),
        ("formula, 128 x 128", BY_FORMULA, "mesh.cells=[128, 128]"),
        ("formula, fractional step", BY_FORMULA, "time.scheme=fractional-step"),
        ("formula, 3D", BY_FORMULA, SOLID, "forces.gravity=[0, -1, 0]"),
        ("sharp interface", with_sharp_interface()),
    ):
        settings = (*overrides, "numerics.tolerance=1e-8", *NO_FILES)
        runs = (run(case, "benchmark", f"definitions.ratio=1e{k}", *settings) for k in (3, 6, 9))
        print(f"{name}: {', '.join(f'{iterations(results):.0f}' for results in runs)}", flush=True)
