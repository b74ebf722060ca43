"""One record, written in a random layout, language and set of units, drafted by `hydro init` and read back."""

import io
import json
import random
import tomllib

import numpy as np
import pandas as pd
import pytest

from hydro_assets.fleet.load import load_fleet, open_marks
from hydro_assets.sources.files import read_file_entry
from hydro_assets.sources.files.drafting import draft_fleet

DAYS = pd.date_range("2020-01-01", "2020-02-29")
# What one of each unit is in SI, from the definitions of the foot, the acre and the US gallon.
CUBIC_FOOT, ACRE_FOOT, GALLON = 0.028316846592, 1233.48183754752, 0.003785411784
FLOW = {
    **{"m³/s": 1, "cumecs": 1, "cfs": CUBIC_FOOT, "cusecs": CUBIC_FOOT, "l/s": 1e-3, "gpm": GALLON / 60},
    **{"ML/day": 1e3 / 86_400, "mgd": 1e6 * GALLON / 86_400, "hm3": 1e6 / 86_400, "af": ACRE_FOOT / 86_400},
}
UNITS = {
    "outflow_m3s": FLOW,
    "inflow_m3s": FLOW,
    "elevation_m": {"m": 1, "ft": 0.3048, "cm": 0.01, "feet": 0.3048},
    "storage_m3": {
        **{"hm³": 1e6, "MCM": 1e6, "million m^3": 1e6, "GL": 1e6, "ML": 1e3, "10^4 m3": 1e4},
        **{"TMC": 1e9 * CUBIC_FOOT, "Mcft": 1e6 * CUBIC_FOOT, "1000 acre-feet": 1e3 * ACRE_FOOT},
    },
    "energy_mwh": {"MWh": 1, "kWh": 1e-3, "GWh": 1e3, "MU": 1e3},
}
LANGUAGES = (
    ("Date", "Total release", "Inflow", "Lake level", "Storage", "Generation"),
    ("Data", "Vazão defluente", "Afluência", "Cota", "Volume", "Geração"),
    ("Fecha", "Caudal de salida", "Aportación", "Nivel", "Volumen embalsado", "Energía"),
    ("Date", "Débit sortant", "Apports", "Cote amont", "Volume", "Production"),
)


def record(seed):
    chance = np.random.default_rng(seed)
    outflow, inflow = chance.uniform(20, 200, (2, len(DAYS)))
    storage = 9e8 + 86_400 * np.cumsum(inflow - outflow)
    return pd.DataFrame(
        dict(zip(UNITS, (outflow, inflow, 90 + storage / 2e7, storage, 9 * outflow), strict=True)), DAYS
    )


class Export:
    """Each method writes the record in one layout, and gives the files by name."""

    def __init__(self, truth, chance):
        self.chance = chance
        self.time, *self.names = chance.choice(LANGUAGES)
        self.units = [chance.choice(sorted(units)) for units in UNITS.values()]
        self.headers = [f"{name} ({unit})" for name, unit in zip(self.names, self.units, strict=True)]
        factors = [UNITS[column][unit] for column, unit in zip(truth, self.units, strict=True)]
        self.frame = (truth / factors).round(7).set_axis(self.headers, axis=1)
        self.stamps = DAYS.strftime(
            chance.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%d.%m.%Y"])
        )
        self.table = self.frame.set_axis(self.stamps).rename_axis(self.time).reset_index()
        self.separator, self.decimal = chance.choice([",.", ";,", "\t.", ";."])
        self.encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])

    def csv(self, table, above="", header=True):
        text = table.to_csv(index=False, sep=self.separator, decimal=self.decimal, header=header)
        return (above + text).encode(self.encoding)

    def columns(self):
        shuffled = self.table[self.chance.sample(list(self.table), self.table.shape[1])]
        return {"oak.csv": self.csv(shuffled[:: self.chance.choice([1, -1])], "Daily report\n\n")}

    def units_in_a_second_row(self):
        rows = ([self.time, *self.names], ["", *self.units])
        return {
            "oak.csv": self.csv(self.table, "".join(self.separator.join(row) + "\n" for row in rows), False)
        }

    def workbook(self):
        self.table.assign(**{self.time: DAYS}).to_excel(
            saved := io.BytesIO(), index=False, startrow=2, engine="openpyxl"
        )
        return {"oak.xlsx": saved.getvalue()}

    def fixed_width(self):
        words = [([""] * 2 + name.split())[-3:] for name in self.names]
        rows = [["", *line] for line in zip(*words, strict=True)] + [
            [self.time, *(f"({u})" for u in self.units)]
        ]
        rows += [[stamp, *(f"{value:.7f}" for value in values)] for stamp, *values in self.table.to_numpy()]
        return {"oak.txt": "".join("".join(f"{cell:>21}" for cell in row) + "\n" for row in rows).encode()}

    def long(self):
        parts = [
            pd.DataFrame(
                {"Site": "Oak", "Parameter": name, self.time: self.stamps, "Value": values, "Units": unit}
            )
            for name, unit, values in zip(self.names, self.units, self.frame.to_numpy().T, strict=True)
        ]
        return {"oak.csv": self.csv(pd.concat(parts).sample(frac=1, random_state=1))}

    def side_by_side(self):
        pairs = [
            self.table[[self.time, h]][:: (-1) ** n].reset_index(drop=True)
            for n, h in enumerate(self.headers)
        ]
        return {"oak.csv": self.csv(pd.concat(pairs, axis=1))}

    def dates_across(self):
        return {"oak.csv": self.csv(self.frame.set_axis(self.stamps).T.rename_axis("Variable").reset_index())}

    def a_row_a_month(self):
        stamps = {"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day}
        days = self.frame.assign(**stamps).pivot(index=["Year", "Month"], columns="Day")
        return {f"oak_{n}.csv": self.csv(days[h].reset_index(), f"{h}\n") for n, h in enumerate(self.headers)}

    def json_records(self):
        return {"oak.json": json.dumps({"name": "Oak", "data": self.table.to_dict("records")}).encode()}

    def a_file_a_sensor(self):
        files = {}
        for n, (name, unit, header) in enumerate(zip(self.names, self.units, self.headers, strict=True)):
            preamble = f"#Station Name;Oak\n#Parameter Name;{name}\n#Unit Name;{unit}\n".replace(
                ";", self.separator
            )
            files[f"w{n}.csv"] = self.csv(
                self.table[[self.time, header]].rename(columns={header: "Value"}), preamble
            )
        return files

    def a_file_a_month(self):
        return {
            f"oak-{month}.csv": self.csv(rows) for month, rows in self.table.groupby(DAYS.strftime("%Y-%m"))
        }

    def a_file_a_day(self):
        return {f"oak_{day:%Y%m%d}.csv": self.csv(self.table[n : n + 1]) for n, day in enumerate(DAYS)}


LAYOUTS = [name for name in vars(Export) if not name.startswith("_") and name != "csv"]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_record_comes_back_from_an_unedited_draft(tmp_path, layout, seed):
    truth = record(seed)
    for name, content in getattr(Export(truth, random.Random(f"{layout} {seed}")), layout)().items():
        (tmp_path / name).write_bytes(content)
    draft = draft_fleet(sorted(tmp_path.iterdir()), tmp_path)
    (tmp_path / "fleet.toml").write_text(draft, encoding="utf-8")
    assert (len(tomllib.loads(draft)["facility"]), open_marks(tmp_path / "fleet.toml")) == (1, []), draft
    readings = [
        read_file_entry(e, tmp_path, "UTC") for e in load_fleet(tmp_path / "fleet.toml").facility[0].records
    ]
    assert [rejection for reading in readings for rejection in reading.rejections] == []
    for column in truth:
        parts = [pd.Series(s.value, s.time) for r in readings for s in r.series if s.measure.column == column]
        assert parts, draft
        found = pd.concat(parts).sort_index()
        np.testing.assert_array_equal(found.index, DAYS)
        np.testing.assert_allclose(found, truth[column], rtol=1e-6)
