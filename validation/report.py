"""Opens reports in headless Chromium, and checks the examples against the editors' schema."""

import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path
from xml.etree import ElementTree

from jsonschema import Draft7Validator
from playwright.sync_api import Browser, Page, sync_playwright

from .product import ROOT, Results, command, run
from .verdict import Verdict
from .vtk_files import frames, read

MARKUP = '=</script><img src=x onerror=alert(1)> & "a,b" ]]> <!--'
# By name: the example, its width over its height in the picture, and what to change.
CASES = {
    "box": ("droplet", 0.25, ["mesh.cells=[16, 64]", "time.step=0.025", "time.cfl=1"]),
    "unstructured": ("cylinder", 2.2 / 0.41, ["time={ end = 1, step = 0.05 }"]),
    "3d": (
        "rayleigh-taylor-3d",
        (3 * 125 + 20) / 1000,
        ["mesh.cells=[6, 48, 6]", "time={ end = 2.5, step = 0.05 }"],
    ),
}
PIXELS = "[...document.querySelectorAll('.field, .surface')].map(canvas => canvas.toDataURL())"


def open_report(browser: Browser, folder: Path, complaints: list[str]) -> Page:
    page = browser.new_page(viewport={"width": 1300, "height": 900})
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("dialog", lambda dialog: complaints.append(dialog.message))
    asked: list[str] = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((folder / "report.html").as_uri())
    page.locator("#time", has_text="step").wait_for()
    complaints.extend(url for url in asked[1:] if not url.startswith(("data:", "blob:")))
    return page


def press(page: Page, key: str) -> None:
    before = page.inner_text("#time")
    page.press("#slider", key)
    page.get_by_text(before, exact=True).wait_for(state="detached")


def drive(verdict: Verdict, name: str, aspect: float, page: Page, results: Results) -> None:
    """Leaves screenshots of the first frame and of the whole page in the results' folder."""
    last = page.evaluate(PIXELS)
    page.screenshot(path=results.folder / "screenshot-last.png", full_page=True)
    press(page, "Home")
    page.screenshot(path=results.folder / "screenshot-first.png")
    first, labels = page.evaluate(PIXELS), {page.inner_text("#time")}
    saved = len(list(results.folder.glob("frames/*.png")))
    for _ in range(saved - 1):
        press(page, "ArrowRight")
        labels.add(page.inner_text("#time"))
    verdict.between(f"{name}: times on the slider", len(labels), saved, saved)
    verdict.at_least(f"{name}: fields that move", sum(a != b for a, b in zip(first, last)), 2)
    if name == "3d":
        is_moving = page.locator(".surface").count() == 1 and first[0] != last[0]
        verdict.at_least(f"{name}: the surface moves", is_moving, 1)
    verdict.at_least(f"{name}: the last frame comes back", page.evaluate(PIXELS) == last, 1)

    page.click("#play")
    page.get_by_text("t = 0, step 0", exact=True).wait_for(state="attached")
    page.click("#play")
    page.check("#own-scale")
    box = page.locator(".field").first.bounding_box()
    ratio = box["width"] / box["height"] / aspect if box else 0
    verdict.between(f"{name}: aspect ratio over the true one", ratio, 0.98, 1.02)
    verdict.at_least(f"{name}: plots", page.locator(".plots svg").count(), 7)


def names_stay_text(verdict: Verdict, browser: Browser, complaints: list[str]) -> None:
    quoted = json.dumps(MARKUP)
    results = run(
        "droplet",
        "markup",
        "mesh.cells=[4, 16]",
        "time.end=0.02",
        f"title={quoted}",
        f"fluids={{ {quoted} = {{ density = 1, viscosity = 1 }}, paste.density = 2 }}",
        "fluids.paste.viscosity=1",
        f"monitors={{ {quoted} = {{ type = 'integral', of = 't' }} }}",
    )
    page, last = open_report(browser, results.folder, complaints), max(frames(results.folder))
    xml = frames(results.folder)[last].read_bytes().split(b"<AppendedData")[0] + b"</VTKFile>"
    found = {
        "the report's title": page.title() == page.inner_text("h1") == MARKUP,
        "its plots": page.locator("figcaption", has_text=MARKUP).count() == 1,
        "its case": page.text_content("#case") == (results.folder / "case.toml").read_text(),
        "its markup": page.locator("img").count() == 0,
        "the CSV header": f"'{MARKUP}" in results.history[0],
        "XML": f"fraction_{MARKUP}" in [tag.get("Name") for tag in ElementTree.XML(xml).iter()],
        "VTK": read(frames(results.folder)[last]).GetPointData().HasArray(f"fraction_{MARKUP}"),
    }
    for place, is_text in found.items():
        verdict.at_least(f"a name with markup stays text in {place}", is_text, 1)


def in_browser(verdict: Verdict) -> None:
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chrome")
    if not program:
        raise SystemExit("install Chromium, or give its path in CHROMIUM")
    complaints: list[str] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        for name, (case, aspect, overrides) in CASES.items():
            results = run(case, f"report-{name}", *overrides)
            drive(verdict, name, aspect, open_report(browser, results.folder, complaints), results)
            print(f"     screenshots are in {results.folder}")
        names_stay_text(verdict, browser, complaints)
    verdict.at_most(f"console messages, errors and requests {complaints}", len(complaints), 0)


def long_run(verdict: Verdict) -> None:
    results = run(
        "rayleigh-taylor",
        "long",
        "time.step=0.002",
        "output={ interval = 0.002 }",
        "output.fields=false",
        "mesh.cells=[16, 128]",
    )
    frame_count = len(list(results.folder.glob("frames/*.png")))
    megabytes = (results.folder / "report.html").stat().st_size / 1e6
    verdict.at_most(f"MB of the report of {frame_count} frames", megabytes, 20)


def schema(verdict: Verdict) -> None:
    printed = subprocess.run([command(), "schema"], check=True, capture_output=True).stdout
    Draft7Validator.check_schema(json.loads(printed))
    is_valid = Draft7Validator(json.loads(printed)).is_valid
    cases = {path.stem: tomllib.loads(path.read_text()) for path in ROOT.glob("examples/*.toml")}
    refused = [name for name, case in cases.items() if not is_valid(case)]
    verdict.at_most(f"examples that the schema refuses {refused}", len(refused), 0)
    faults: list[dict[str, object]] = [
        {"tyme": {}},
        {"time": {"end": 1}},
        {"boundary": {"xmin": "slipp"}},
        {"title": 1},
    ]
    passed = [fault for fault in faults if is_valid(cases["droplet"] | fault)]
    verdict.at_most(f"faults that it passes {passed}", len(passed), 0)
