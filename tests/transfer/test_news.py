"""A change of behaviour, from the plant's file to everywhere that the operator looks."""

import shutil
from datetime import date

import pandas as pd
import pytest

from hydro_assets.cli.summary import print_summary
from hydro_assets.defs.checks import step_checks
from hydro_assets.engine.announce import announce_changes
from hydro_assets.engine.runner import stored_steps
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.model import ReportOptions
from hydro_assets.report import write_report
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.support import run_fleet
from tests.transfer.changing import simulated_plant
from tests.webhook import webhook

pytestmark = pytest.mark.slow

STAGE = "transfer_functions"
PLANTS = ("brief", "changed", "historic", "usual")
PINS = "[settings]\ntransfer_order = [1, 1, 0]\nnoise_order = [1, 0, 0]\nprewhitening_order = [1, 0, 0]\n"
WORDS = "it released less than the inflow and the season explain"


def write_plant(folder, name, days_ago=7):
    record = simulated_plant(1, years=4)
    days = pd.DataFrame({"inflow_m3s": record.inputs["x"], "outflow_m3s": record.output})
    days.index = pd.date_range(end=pd.offsets.Week(weekday=6).rollback(date.today()), periods=len(days))
    if name != "usual":
        days.iloc[-70:, 1] *= 0.6
    if name == "historic":
        days.index -= pd.Timedelta(weeks=520)
    days.iloc[-400 if name == "brief" else 0 : len(days) - days_ago].to_csv(
        folder / f"{name}.csv", index_label="date"
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("news")
    for name in PLANTS:
        write_plant(folder, name)
    entries = (f'[[facility]]\nid = "{name}"\nrecords = ["{name}.csv"]\n' for name in PLANTS)
    (folder / "fleet.toml").write_text(PINS + "".join(entries))
    run_fleet(folder / "fleet.toml", folder / "home", through=STAGE)
    return folder


def test_the_view_and_the_check_tell_news_from_history(folder):
    home = Home(folder / "home")
    rows = query(home, "SELECT changed::VARCHAR AS changed FROM behaviour_changes ORDER BY facility_id")
    assert list(rows["changed"].fillna("null")) == ["null", "true", "true", "false"]
    failed = [
        (name, check.severity.value)
        for name in PLANTS
        for check in step_checks(home, name, *stored_steps(home, name, [STAGE]))
        if check.check_name == "usual_behaviour" and not check.passed
    ]
    assert failed == [("changed", "WARN")]


def test_the_summary_ends_with_the_news_and_outlives_a_damaged_file(folder, tmp_path, capsys):
    fleet, home = load_fleet(folder / "fleet.toml"), Home(shutil.copytree(folder / "home", tmp_path / "home"))
    print_summary(home, fleet, PLANTS)
    before, news = capsys.readouterr().out.split("Behaving differently")
    assert "changed: From about" in news
    assert "historic" not in news
    assert before.rstrip().endswith("historic.")
    home.partition("behaviour_changes", "changed", STAGE).write_bytes(b"damaged")
    print_summary(home, fleet, PLANTS)
    assert "behaviour_changes cannot be read" in capsys.readouterr().out


def test_the_report_opens_with_the_news(folder, tmp_path):
    index = write_report(Home(folder / "home"), tmp_path, ReportOptions(units="us"))
    first = index.read_text(encoding="utf-8").split('<div class="concern">')[1]
    assert all(words in first for words in ("Behaving differently", "1 plant<", WORDS, " cfs"))
    pages = {name: (tmp_path / "plants" / f"{name}.html").read_text(encoding="utf-8") for name in PLANTS}
    assert [name for name, page in pages.items() if "Behaving differently" in page] == ["changed"]
    assert "too short to tell" in pages["brief"]


def test_the_webhook_hears_of_an_alarm_once(folder, tmp_path, monkeypatch):
    folder = shutil.copytree(folder, tmp_path / "copy")
    home = Home(folder / "home")
    with webhook(status=503) as (url, _):
        monkeypatch.setenv("HYDRO_WEBHOOK_URL", url)
        announce_changes(home, PLANTS)
    with webhook() as (url, calls):
        monkeypatch.setenv("HYDRO_WEBHOOK_URL", url)
        announce_changes(home, PLANTS)
        write_plant(folder, "changed", days_ago=0)
        run_fleet(folder / "fleet.toml", home, through=STAGE, only=["changed"])
        announce_changes(home, PLANTS)
    assert query(home, "FROM behaviour_changes WHERE facility_id = 'changed'")["changed"].item()
    assert [(call["event"], list(call["reasons"])) for call in calls] == [("behaviour_changed", ["changed"])]
    assert WORDS in calls[0]["text"]
