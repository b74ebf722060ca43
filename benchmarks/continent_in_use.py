"""What it is like to use a large fleet: its page, its queries, and a look of the service's sensor.

    python -m benchmarks.continent_in_use FOLDER

FOLDER is one that `benchmarks.continent --keep` has filled. The page's peer is that of the demo's four plants.
Needs Chromium and an otherwise idle machine.
"""

import sys
import tempfile
import time
from pathlib import Path

import dagster as dg
import pandas as pd

from benchmarks.commands import hydro
from benchmarks.fleet import QUERIES, median_ms
from hydro_assets.defs.build import build_definitions
from hydro_assets.defs.instance import open_instance
from hydro_assets.defs.resources import Warehouse
from hydro_assets.warehouse.catalogue import connect
from hydro_assets.warehouse.home import Home
from tests.browser import chromium

VISITS, LOOKS = 5, 5
_TIMED = """async () => {
  const shownAfter = async (act) => {
    const started = performance.now();
    act();
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - started;
  };
  const search = document.querySelector("#search");
  await shownAfter(() => {});
  return {
    "first shown": performance.getEntriesByName("first-contentful-paint")[0].startTime,
    "wholly loaded": performance.getEntriesByType("navigation")[0].loadEventEnd,
    sorted: await shownAfter(() => document.querySelectorAll("#plants th")[5].click()),
    searched: await shownAfter(() => Object.assign(search, { value: "stor" }).dispatchEvent(new Event("input"))),
  };
}"""


def pages(home: Home) -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        hydro("demo", home=Path(folder))

        def visit(report: Path) -> dict[str, float]:
            with browser.new_context() as context:
                page = context.new_page()
                page.goto((report / "index.html").as_uri())
                page.wait_for_function("performance.getEntriesByName('first-contentful-paint').length")
                return page.evaluate(_TIMED)

        reports = {"fleet": home.report, "demo": Home(Path(folder)).report}
        visits = [{"page": name, **visit(report)} for _ in range(VISITS) for name, report in reports.items()]
    seconds = pd.DataFrame(visits).groupby("page").median().T / 1000
    print(f"The fleet page, in seconds: medians of {VISITS} visits")
    print(seconds.assign(ratio=seconds["fleet"] / seconds["demo"]).round(2))


def queries(home: Home) -> None:
    one_plant = f"FROM corrected_inflow WHERE facility_id = '{home.facility_ids()[-1]}'"
    with connect(home) as connection:
        for name, sql in (QUERIES | {"fleet_summary": "FROM fleet_summary", "one plant": one_plant}).items():
            print(f"{name}: {median_ms(connection, sql):.0f} ms")


def looks(home: Home) -> None:
    """The first look only notes the files. The next few check each plant, and the rest find nothing to do."""
    definitions, cursor = build_definitions(Warehouse(home_folder=str(home.path))), None
    with open_instance(home) as instance:
        for _ in range(LOOKS):
            context = dg.build_sensor_context(
                instance=instance, cursor=cursor, resources=definitions.resources
            )
            started = time.perf_counter()
            tick = definitions.resolve_sensor_def("watch_fleet").evaluate_tick(context)
            print(f"A look: {time.perf_counter() - started:.1f} s, asking for {len(tick.run_requests)} runs")
            cursor = tick.cursor


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    home = Home(Path(sys.argv[1], "home").resolve())
    home.require()
    for part in (pages, queries, looks):
        part(home)


if __name__ == "__main__":
    main()
