"""The report as a reader meets it: opened from disk in Chromium."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from hydro_assets.fleet.model import ReportOptions
from hydro_assets.report import fleet, folder
from hydro_assets.report.blocks import Cell
from hydro_assets.report.pages import Writer
from hydro_assets.report.plant import StoredPlant
from hydro_assets.report.units import SYSTEMS
from tests.browser import chromium
from tests.report.awkward import HOSTILE, HOSTILE_FILE, HOSTILE_VALUE, SHORT_HOSTILE

pytestmark = pytest.mark.slow

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True}
DRAW_ALL = """async () => {
  for (const chart of document.querySelectorAll(".chart")) {
    chart.scrollIntoView();
    if (!chart.data) await new Promise((done) => chart.addEventListener("drawn", done));
  }
}"""
DAYS_SHOWN = "(chart) => Math.round(chart.layout.xaxis.range.map(Date.parse).reduce((a, b) => b - a) / 864e5)"
PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Open a page, and fail on any console error, dialog, or request that leaves the report's folder."""

    @contextmanager
    def opened(report, name="index.html", **options):
        with browser.new_context(offline=True, timezone_id="America/Denver", **options) as context:
            page, troubles = context.new_page(), []
            page.set_default_timeout(PATIENCE_MS)
            page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
            page.on("pageerror", lambda error: troubles.append(error))
            page.on("dialog", lambda dialog: troubles.append(dialog.dismiss()))
            page.on("request", lambda sent: sent.url.startswith(report.as_uri()) or troubles.append(sent.url))
            page.goto((report / name).as_uri())
            yield page
            assert not troubles

    return opened


def names(page):
    return page.locator("#plants tbody tr:visible td:first-child").all_text_contents()


def overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


@pytest.mark.parametrize("letter_spacing", ["normal", "0.15em"], ids=["as installed", "a wider font"])
def test_a_plant_page_draws_every_chart_on_a_phone(visit, demo_report, letter_spacing):
    with visit(demo_report, "plants/high_lake.html", **PHONE) as page:
        page.add_style_tag(content=f"svg text {{ letter-spacing: {letter_spacing} }}")
        page.evaluate(DRAW_ALL)
        assert page.locator(".chart:has(.trace)").count() == page.locator(".chart").count() > 14
        plots = page.locator(".chart .nsewdrag").evaluate_all(
            "(all) => all.map((each) => each.getBBox().width)"
        )
        assert min(plots) > 120  # no legend or label has crowded a plot out
        page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
        assert overflow(page) == 0
        assert page.evaluate(
            "[...document.querySelectorAll('[href^=\"#\"]')].every((a) => document.querySelector(a.hash))"
        )


def test_inflow_zooms_and_printing_draws_what_was_never_scrolled_to(visit, demo_report):
    with visit(demo_report, "plants/mill_rapids.html") as page:
        figure = page.locator("#inflow figure").first
        chart = figure.locator(".chart")

        def zoomed(button):
            figure.get_by_role("button", name=button, exact=True).click()
            return chart.evaluate(DAYS_SHOWN), chart.evaluate("(chart) => chart.layout.yaxis.range[1]")

        chart.scroll_into_view_if_needed()
        chart.locator(".trace").first.wait_for(state="attached")
        (all_days, all_top), (month_days, month_top) = zoomed("All"), zoomed("Month")
        assert all_days > 1000 and month_days == 31 and month_top < all_top / 2
        box = chart.bounding_box()
        page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 150)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 150, steps=3)
        page.mouse.up()
        page.wait_for_function(f"(chart) => ({DAYS_SHOWN})(chart) < 15", arg=chart.element_handle())

        assert page.locator(".chart:empty").count()
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        widths = page.locator(".chart").evaluate_all(
            "(all) => all.map((each) => each.querySelector('svg').clientWidth)"
        )
        assert 300 < min(widths) <= max(widths) <= 688  # A4, less its margins


def test_sorting_searching_and_following_a_point(visit, demo_report):
    with visit(demo_report) as page:
        page.get_by_role("button", name="Plant").click()
        assert names(page) == sorted(names(page), reverse=True) and len(names(page)) == 4
        page.get_by_role("button", name="Class").click()
        assert names(page)[-1].startswith("High Lake")
        page.fill("#search", "run of river STONE")
        assert len(names(page)) == page.locator(".shares li:visible").count() == 1
        assert page.text_content("#count") == "1 of 4 plants"
        page.fill("#search", "")
        assert len(names(page)) == 4
        page.evaluate(DRAW_ALL)
        page.locator(".chart .point").first.click(force=True)
        page.wait_for_url("**/plants/high_lake.html")


def test_hostile_names_stay_text_on_the_fleet_page(visit, awkward_report):
    with visit(awkward_report, **PHONE) as page:
        page.evaluate(DRAW_ALL)
        assert page.title() == page.text_content("h1") == HOSTILE and HOSTILE in names(page)
        assert names(page).index("Lock 9") + 1 == names(page).index("Lock 10")
        assert SHORT_HOSTILE in page.locator(".chart .textpoint").all_text_contents()
        assert not page.locator("main b, main img, a[href=x], .scatterlayer a").count()
        assert overflow(page) == 0
        for _ in range(2):
            page.get_by_role("button", name="Leading predictor").click()
            assert page.locator("#plants tbody tr:last-child td").nth(3).get_attribute("data-order") == ""


def test_hostile_text_stays_text_on_a_plant_page(visit, awkward_report):
    with visit(awkward_report, "plants/hostile.html", **PHONE) as page:
        chart = page.locator(".chart").first
        chart.scroll_into_view_if_needed()
        chart.locator(".point").first.wait_for()
        chart.evaluate(
            "(chart) => Plotly.Fx.hover(chart, [{ curveNumber: chart.data.length - 1, pointNumber: 0 }], 'xy2')"
        )
        chart.locator(".hoverlayer text").first.wait_for(state="attached")
        assert HOSTILE_VALUE in chart.locator(".hoverlayer").text_content()
        assert page.text_content("h1") == HOSTILE and HOSTILE_FILE in page.text_content("#quality")
        assert not page.locator("img, a[href=x], main i").count() and overflow(page) == 0
        page.goto((awkward_report / "plants/broken.html").as_uri())
        assert overflow(page) == 0


def test_three_hundred_plants(visit, demo_home, tmp_path):
    models = [
        fleet.entry(StoredPlant(demo_home, name, SYSTEMS["si"]), []) for name in demo_home.facility_ids()
    ]
    entries = [
        replace(
            model,
            id=f"p{n}",
            name=f"Plant {n}",
            cells=(Cell(f"Plant {n}", link=f"plants/p{n}.html"), *model.cells[1:]),
        )
        for n, model in enumerate(models * 75)
    ]
    folder.copy_static(tmp_path)
    Writer(tmp_path, ReportOptions()).fleet_page(entries)
    assert (tmp_path / "index.html").stat().st_size < 500_000
    with visit(tmp_path) as page:
        page.evaluate(DRAW_ALL)
        assert page.locator(".chart").first.locator(".scatterlayer .point").count() == 300
        assert page.evaluate("document.body.scrollHeight") < 4000
        assert len(names(page)) == page.locator(".shares li:visible").count() == fleet.MOST_SHOWN
        page.get_by_role("button", name="Plant").click()
        assert names(page)[0] == "Plant 299"
        for _ in range(2):
            page.get_by_role("button", name="Show more").click()
        assert len(names(page)) == 300 and not page.is_visible("#more")
        page.fill("#search", "plant 298")
        assert names(page) == page.locator(".shares a").all_text_contents() == ["Plant 298"]
