"""What the pages say, and what writing them does to a folder."""

import html
import json
import re
import shutil
from unittest.mock import patch

import duckdb
import numpy as np
import pandas as pd
import pytest

from hydro_assets.cli import main
from hydro_assets.errors import UsageError
from hydro_assets.fleet.model import ReportOptions
from hydro_assets.report import attention, write_report
from hydro_assets.report.pages import Writer
from hydro_assets.report.plant import StoredPlant
from hydro_assets.report.units import SYSTEMS
from hydro_assets.warehouse.catalogue import prepare, query
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import conform, read_partition, write_files
from hydro_assets.warehouse.tables import TABLES

pytestmark = pytest.mark.slow

CFS_PER_M3S = 35.3147


def prose(page, section=None):
    source = page.read_text(encoding="utf-8")
    if section:
        source = re.search(rf'<section id="{section}".*?</section>', source, re.S)[0]
    return " ".join(html.unescape(re.sub(r"<script.*?</script>|<[^>]*>", " ", source, flags=re.S)).split())


def figures(page):
    found = re.findall(
        r'aria-label="([^"]*)" style.*?json">(.*?)</script>', page.read_text(encoding="utf-8"), re.S
    )
    return {html.unescape(title): json.loads(figure) for title, figure in found}


def traces(figure):
    return {trace["name"]: trace for trace in figure["data"]}


def copy_of(home, folder, *facility_ids):
    """A home that a test may change, with these facilities alone."""
    copy = Home(folder / "home")
    prepare(copy)
    for facility_id in facility_ids:
        for path in home.table("").glob(f"*/{facility_id}.*"):
            shutil.copy(path, copy.table(path.parent.name))
    return copy


def test_a_full_plant_has_every_figure_with_labelled_axes(demo_report):
    drawn = figures(demo_report / "plants/high_lake.html")
    assert set(drawn) >= {
        "Raw and corrected inflow, by day",
        "Raw and corrected inflow, by hour",
        "Level against storage",
        "Decomposition",
        "Cross-correlation",
        "Residuals against their own past",
        "Residuals against past inflow",
        "This plant's own terms",
        "Guide curve",
        "Base and minimum release",
        "Storage in years that the rule had not seen",
        *(f"{name} in the next twelve weeks" for name in ("Release", "Energy", "Storage", "Lake level")),
        "Power against flow",
        "Power against head",
        "Actual against theoretical change",
        "Energy against what was expected",
        "Weekly budget and limits",
    }
    inflow = traces(drawn["Raw and corrected inflow, by day"])
    assert set(inflow) >= {"Raw", "Corrected", "95% band", "Gauges", "Rejected value"}
    for title, figure in (drawn | figures(demo_report / "index.html")).items():
        assert figure["data"] and all(figure["layout"][a]["title"]["text"] for a in ("xaxis", "yaxis")), title


def test_responses_are_drawn_only_where_the_gain_stands(demo_home, demo_report):
    gains = query(demo_home, "FROM fleet_summary WHERE equation IS NOT NULL").set_index("facility_id")["gain"]
    assert gains.notna().any()
    for name, gain in gains.items():
        page = demo_report / f"plants/{name}.html"
        drawn = {"Response to one wet day", "Response to a lasting rise"} & set(figures(page))
        assert len(drawn) == (2 if pd.notna(gain) else 0)
        assert ("The gain and the mean lag" in prose(page, "withheld")) == pd.isna(gain)


def test_the_pages_show_what_is_stored(demo_home, demo_report):
    page = demo_report / "plants/high_lake.html"
    days = read_partition(demo_home, "corrected_inflow", "high_lake").set_index("date")["inflow_m3s"]
    line = traces(figures(page)["Raw and corrected inflow, by day"])["Corrected"]
    drawn = pd.Series(line["y"], pd.date_range(line["x0"], periods=len(line["y"])), float)
    np.testing.assert_allclose(drawn[days.dropna().index], days.dropna(), rtol=1e-3)
    r = query(demo_home, "SELECT gauge_r FROM fleet_summary WHERE facility_id = 'high_lake'").iat[0, 0]
    assert f"r = {r:.3f}" in prose(page, "summary") and "runs as a storage plant" in prose(page, "summary")


def test_us_units_reach_figures_and_sentences(demo_home, demo_report, tmp_path):
    home = copy_of(demo_home, tmp_path, "mill_rapids")
    page = write_report(home, tmp_path / "us", ReportOptions(units="us")).parent / "plants/mill_rapids.html"
    us, si = figures(page), figures(demo_report / "plants/mill_rapids.html")
    everything = prose(page) + json.dumps(us, ensure_ascii=False)
    assert not re.findall(r".{20}(?:m³|m3/s|km²|\d mm?\b|\(m\)).{10}", everything)
    for title, name, axis, factor in (
        ("Raw and corrected inflow, by day", "Corrected", "y", CFS_PER_M3S),
        ("Power against flow", "Fitted", "x", CFS_PER_M3S),
        ("Power against flow", "Recorded", "y", 1),
        ("Base and minimum release", "Base", "y", CFS_PER_M3S),
        ("Lake level in the next twelve weeks", "Median", "y", 3.28084),
        ("Power against head", "Recorded", "y", 1000 / CFS_PER_M3S),
        ("Actual against theoretical change", "Month", "y", 3.28084),
    ):
        us_values, si_values = (np.array(traces(each[title])[name][axis], float) for each in (us, si))
        np.testing.assert_allclose(us_values, factor * si_values, rtol=1.1e-3)


def test_only_simulated_data_is_marked(demo_report, awkward_report):
    assert all("Simulated data" in prose(page) for page in demo_report.rglob("*.html"))
    assert not any("Simulated data" in prose(page) for page in awkward_report.rglob("*.html"))


def test_no_page_shows_a_missing_value_as_a_word(demo_report, awkward_report):
    for page in (*demo_report.rglob("*.html"), *awkward_report.rglob("*.html")):
        assert not re.findall(r".{20}\b(?:nan|NaT|None|<NA>)\b", prose(page)), page


def test_a_skipped_analysis_says_what_it_needs(awkward, awkward_report):
    reasons = read_partition(awkward, "analysis_status", "release_only").set_index("analysis")["reason"]
    page = awkward_report / "plants/release_only.html"
    for section, stage in (
        ("inflow", "corrected_inflow"),
        ("model", "transfer_functions"),
        ("rule", "release_rules"),
        ("outlook", "outlooks"),
        ("power", "production_regressions"),
    ):
        assert f"skipped. {reasons[stage]}".lower() in prose(page, section).lower()


def test_failures_come_first_and_kept_results_are_marked(awkward_report):
    first = prose(awkward_report / "index.html", "attention")
    assert first.startswith("Needs attention first Failed 2 plants") and "Out of date 1 plant" in first
    stale = awkward_report / "plants/stale.html"
    assert "Cross-correlation" in figures(stale) and "Out of date" in prose(stale, "model")
    assert "The last run failed" in prose(stale, "summary")
    assert "Out of date" not in prose(awkward_report / "plants/hostile.html")


def test_a_recent_shortfall_and_a_wrong_label_need_attention(demo_home, tmp_path):
    home = copy_of(demo_home, tmp_path, "high_lake")

    def store(table, stage, rows):
        write_files({home.partition(table, "high_lake", stage): conform(TABLES[table], rows, "high_lake")})

    def found():
        return {
            each.concern: each.words
            for each in attention.findings(StoredPlant(home, "high_lake", SYSTEMS["si"]))
        }

    months = read_partition(home, "production_months", "high_lake").assign(shortfall_cause=None)
    months.loc[0, "shortfall_cause"] = "unexplained"
    store("production_months", "production_regressions", months)
    assert "fell short" not in found().get(attention.PRODUCTION, "") and attention.LABEL not in found()
    months.loc[len(months) - 2, ["shortfall_cause", "energy_mwh", "expected_mwh"]] = "unexplained", 500, 2000
    store("production_months", "production_regressions", months)
    store(
        "facilities", "status", read_partition(home, "facilities", "high_lake").assign(label="Run of river")
    )
    assert "1 of its last 12 months, by 1,500 MWh" in found()[attention.PRODUCTION]
    assert "labelled run-of-river" in found()[attention.LABEL]
    write_report(home, tmp_path / "out", ReportOptions())
    listed = f"{months['month'].iloc[-2]:%b %Y} 2,000 500 1,500 75.0 Unexplained"
    assert listed in prose(tmp_path / "out/plants/high_lake.html", "shortfalls")


def test_warnings_rank_by_consequence_and_notes_stay_apart(awkward, tmp_path):
    found = {
        "monthly": [("warning", 2, "Slight one."), ("warning", 3, "Slight two."), ("note", 90, "Long ago.")],
        "release_only": [("warning", 1, "Slight three."), ("warning", 40, "Grave.")],
        "short": [("note", 5, "Harmless.")],
    }
    home = copy_of(awkward, tmp_path, *found)
    for name, checks in found.items():
        for path in home.table("data_quality").glob(f"{name}.*"):
            path.unlink()
        rows = pd.DataFrame(checks, columns=["severity", "consequence_percent", "reason"])
        rows = rows.assign(suite="fleet_readings", check=rows.index.astype(str), success=False)
        path = home.partition("data_quality", name, "fleet_readings")
        write_files({path: conform(TABLES["data_quality"], rows, name)})
    index = write_report(home, tmp_path / "out", ReportOptions())
    first = prose(index, "attention")
    assert "Data warnings 2 plants Lock 10 Grave. Slight three. Lock 9 Slight two. Slight one." in first
    assert "Long ago" not in first and "Harmless" not in first
    assert re.search(
        "Warnings.*Slight one.*1 note.*Long ago", prose(index.parent / "plants/monthly.html", "quality")
    )


def test_the_page_claims_no_more_than_the_rows_show(awkward, tmp_path):
    home = copy_of(awkward, tmp_path, "hostile")
    days = (
        read_partition(home, "corrected_inflow", "hostile").dropna(subset="inflow_m3s").reset_index(drop=True)
    )
    days = days.assign(evaporation=np.where(days.index < 6, "net", None), loss_m3s=1.0 * (days.index < 4))
    step = pd.DataFrame({"time": days["date"][:1], "check": "datum_step", "quantity": "storage_hm3"})
    for table, stage, rows in (
        ("corrected_inflow", "corrected_inflow", days),
        ("quarantine", "fleet_readings", step),
    ):
        write_files({home.partition(table, "hostile", stage): conform(TABLES[table], rows, "hostile")})
    page = prose(write_report(home, tmp_path / "out", ReportOptions()).parent / "plants/hostile.html")
    assert "net of lake evaporation on 6 days" in page and "On 4 days the lake lost more" in page
    assert "rejected nothing" in page


def test_damaged_files_are_reported_and_spare_the_rest(awkward, tmp_path):
    home = copy_of(awkward, tmp_path, "hostile", "short")
    for table in ("signatures", "transfer_responses"):
        next(home.table(table).glob("hostile.*")).write_bytes(b"damaged")
    index = write_report(home, tmp_path / "out", ReportOptions())
    assert "cannot be read" in prose(index, "attention")
    assert "Cross-correlation" in figures(tmp_path / "out/plants/hostile.html")


def test_a_page_is_written_again_only_if_it_would_differ(awkward, tmp_path):
    home, out = copy_of(awkward, tmp_path, "short", "monthly", "hostile"), tmp_path / "out"

    def rewritten(**options):
        with patch.object(Writer, "plant_page", autospec=True, side_effect=Writer.plant_page) as spy:
            write_report(home, out, ReportOptions(**options))
        return {call.args[1].id for call in spy.call_args_list}

    def fleet_page():
        return (out / "index.html").read_text(encoding="utf-8").partition("<footer>")[0]

    assert len(rewritten()) == 3
    first = fleet_page()
    assert rewritten() == set() and fleet_page() == first
    renamed = read_partition(home, "facilities", "monthly").assign(name="Renamed")
    path = home.partition("facilities", "monthly", "status")
    write_files({path: conform(TABLES["facilities"], renamed, "monthly")})
    (out / "plants/short.html").unlink()
    assert rewritten() == {"monthly", "short"} and "Renamed" in fleet_page()
    assert len(rewritten(units="us")) == 3
    (home.state / "report.json").write_text("junk")
    assert len(rewritten(units="us")) == 3


def test_only_our_own_pages_are_removed(awkward, tmp_path):
    home, out = copy_of(awkward, tmp_path, "short", "monthly"), tmp_path / "out"
    write_report(home, out, ReportOptions())
    shutil.copy(out / "plants/short.html", out / "plants/short-kept.html")
    for name in ("plants/notes.html", "plants/draft.tmp", "plants/short.html.0123abcd.tmp"):
        (out / name).write_text("mine")
    for path in home.table("").glob("*/short.*"):
        path.unlink()
    write_report(home, out, ReportOptions())
    left = {path.name for path in (out / "plants").iterdir()}
    assert left == {"monthly.html", "short-kept.html", "notes.html", "draft.tmp"}


@pytest.mark.parametrize("name", ["index.html", "plants"])
def test_another_file_in_the_way_is_kept(awkward, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(UsageError, match="another --out"):
        write_report(awkward, tmp_path, ReportOptions())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_command_takes_options_from_the_fleet_file_and_works_without_it(awkward, tmp_path, capsys):
    home = copy_of(awkward, tmp_path, "monthly")
    index, command = home.report / "index.html", ["report", "--home", str(home.path)]
    home.remember_fleet(awkward.last_fleet())
    with duckdb.connect(home.catalogue):
        assert main(command) == 0 and "in US units" in prose(index) and "Süd" in prose(index)
    assert main([*command, "--units", "si"]) == 0 and "in SI units" in prose(index)
    home.remember_fleet(tmp_path / "gone.toml")
    assert main([*command, "--out", str(tmp_path / "out")]) == 0
    assert "Fleet report" in prose(tmp_path / "out/index.html") and "does not load" in capsys.readouterr().err
    assert main(["report", "--home", str(tmp_path / "nowhere")]) == 2


def test_an_empty_warehouse_gets_a_page(awkward, tmp_path):
    assert "no plants yet" in prose(
        write_report(copy_of(awkward, tmp_path), tmp_path / "out", ReportOptions())
    )
