"""A loopback stand-in for the four agencies.

    with Replay() as agency:
        env = agency.environment            # all four base URLs, and a made-up EIA key
        agency.usgs["03532000"] = {"2020-01-01": 410, "2020-01-02": 395}
        agency.usgs["03532000"]["2020-01-02"] = 400     # a revision
        agency.go_down(); agency.recover()
        agency.requests                     # what was asked

The tables are served as the real services would serve them: by date range, in pages, with links that name
the real host. `load_usgs` fills one from recordings; `script` puts fixed replies or faults in front.
"""

import json
import random
import re
import threading
import uuid
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

SOURCES = ("usgs", "noaa", "cwms", "eia")
EIA_KEY = "made-up-eia-key-0123456789"


@dataclass(frozen=True)
class Request:
    path: str
    query: dict
    headers: dict


@dataclass(frozen=True)
class Reply:
    body: object = b""
    """Bytes, a recording's Path, or something to send as JSON."""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut_at: int | None = None
    """Hang up after this many bytes of the body."""
    hang: bool = False
    """Never answer."""
    drip_s: float = 0.0
    """Pause after each byte."""

    @property
    def content(self):
        if isinstance(self.body, Path):
            return self.body.read_bytes()
        return self.body if isinstance(self.body, bytes) else json.dumps(self.body).encode()


class Replay:
    def __init__(self):
        self.usgs = {}
        """{site or (site, parameter[, series id[, statistic]]): {date or UTC stamp: value}}"""
        self.usgs_primary = set()
        self.noaa = {}
        """{station: {date or month: {element or its _ATTRIBUTES: text}}}"""
        self.cwms = {}
        """{series id: (unit, {UTC stamp: value or (value, quality)})}"""
        self.eia = {}
        """{plant code: {month: MWh}}"""
        self.eia_pumped = {}
        """The same for pumped storage."""
        self.eia_names = {}
        self.quota = None
        """Requests that are still answered before a 429; None for any number."""
        self.cwms_total_excess = 0
        """How far CWMS overestimates the rows of a reply."""
        self.page_rows = 10_000
        self.requests = []
        self._script = deque()
        self._outage = None
        self._closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.replay = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def environment(self):
        urls = {f"HYDRO_{source.upper()}_URL": self.url for source in SOURCES}
        return urls | {"EIA_API_KEY": EIA_KEY, "API_USGS_PAT": "", "no_proxy": "127.0.0.1"}

    def script(self, *replies):
        """Answer the next requests with these, in order. None lets one through to the tables."""
        self._script.extend(replies)

    def go_down(self, reply=None):
        self._outage = reply or Reply(b"Service Unavailable", 503)

    def recover(self):
        self._outage = None

    def load_usgs(self, *recordings):
        """Take the rows of recorded pages into `usgs`, by (site, parameter, series id)."""
        for recording in recordings:
            for feature in json.loads(recording.read_text())["features"]:
                row = feature["properties"]
                site = row["monitoring_location_id"].removeprefix("USGS-")
                key = (site, row["parameter_code"], row["time_series_id"])
                self.usgs.setdefault(key, {})[row["time"]] = row["value"]

    def answer(self, request):
        self.requests.append(request)
        if self.quota is not None:
            self.quota -= 1
            if self.quota < 0:
                return Reply({"error": {"code": "OVER_RATE_LIMIT"}}, 429, {"Retry-After": "2175"})
        if fixed := self._outage or (self._script and self._script.popleft()):
            return fixed
        routes = {
            "/ogcapi/v1/collections/daily/items": self._usgs_values,
            "/ogcapi/v1/collections/continuous/items": self._usgs_values,
            "/ogcapi/v1/collections/time-series-metadata/items": self._usgs_metadata,
            "/access/services/data/v1": self._noaa,
            "/cwms-data/timeseries": self._cwms_values,
            "/cwms-data/catalog/TIMESERIES": self._cwms_catalogue,
            "/v2/electricity/facility-fuel/data/": self._eia,
        }
        return (
            routes[request.path](request) if request.path in routes else Reply({"message": "No route"}, 404)
        )

    def _page(self, rows, cursor):
        """One page of rows, and the next cursor if any are left."""
        end = int(cursor or 0) + self.page_rows
        return rows[int(cursor or 0) : end], str(end) if end < len(rows) else None

    def _usgs_values(self, request):
        query, daily = request.query, "/daily/" in request.path
        start, end = map(_instant, query["datetime"].split("/"))
        if not daily and (end - start).days > 1100:
            return Reply({"code": "InvalidParameterValue", "description": "Over 1100 days"}, 400)
        rows = []
        for key, values in self.usgs.items():
            key = (key,) if isinstance(key, str) else key
            site, parameter, series, statistic = (*key, *("00060", "a", "00003")[len(key) - 1 :])
            if (
                f"USGS-{site}" == query["monitoring_location_id"]
                and parameter in query["parameter_code"]
                and query.get("statistic_id", statistic) == statistic
            ):
                rows += [
                    usgs_feature(site, time, value, parameter, series, statistic)
                    for time, value in values.items()
                    if ("T" not in time) == daily and start <= _instant(time) <= end
                ]
        random.Random(0).shuffle(rows)
        features, cursor = self._page(rows, query.get("cursor"))
        link = f"https://api.waterdata.usgs.gov{request.path}?{urlencode(query | {'cursor': cursor})}"
        return Reply(usgs_page(features, cursor and link))

    def _usgs_metadata(self, _):
        return Reply(
            usgs_page([{"properties": {"id": id, "primary": "Primary"}} for id in self.usgs_primary])
        )

    def _noaa(self, request):
        query = request.query
        start, end = _instant(query["startDate"]), _instant(query["endDate"])
        monthly = query["dataset"] == "global-summary-of-the-month"
        asked = query["dataTypes"].split(",")
        return Reply(
            [
                {"DATE": time, "STATION": query["stations"]}
                | {name: text for name, text in elements.items() if name[:4] in asked}
                for time, elements in self.noaa.get(query["stations"], {}).items()
                if (len(time) == 7) == monthly and start <= _instant(time) <= end
            ]
        )

    def _cwms_values(self, request):
        query = request.query
        if query["name"] not in self.cwms:
            return Reply({"message": "Time series not found", "details": {}}, 404)
        unit, table = self.cwms[query["name"]]
        begin, end = _instant(query["begin"]), _instant(query["end"])
        if (end - begin).days > (2920 if re.search("Day|Month", query["name"]) else 365):
            return Reply({"message": "Timed out. Narrow the range."}, 408)
        rows = [
            [int(_instant(time).timestamp() * 1000), *(value if isinstance(value, tuple) else (value, 0))]
            for time, value in table.items()
            if begin <= _instant(time) <= end
        ]
        values, cursor = self._page(rows, query.get("page"))
        described = {"name": query["name"], "units": unit, "time-zone": "US/Central"}
        described["total"] = len(rows) + self.cwms_total_excess
        return Reply(described | {"values": values, "next-page": cursor})

    def _cwms_catalogue(self, request):
        found = [
            {"name": name, "units": unit}
            | {"extents": [{"earliest-time": min(table), "latest-time": max(table)}] if table else []}
            for name, (unit, table) in self.cwms.items()
            if name.startswith(request.query["like"].removesuffix(".*"))
        ]
        entries, cursor = self._page(found, request.query.get("page"))
        return Reply({"total": len(found), "entries": entries, "next-page": cursor})

    def _eia(self, request):
        query = request.query
        if not query.get("api_key"):
            return Reply({"error": {"code": "API_KEY_MISSING", "message": "No api_key was supplied"}}, 403)
        plant = query["facets[plantCode][]"]
        rows = [
            {"period": month, "plantCode": plant, "fuel2002": fuel, "fuelType": kind, "primeMover": mover}
            | {"plantName": self.eia_names.get(plant, "Made-up Dam")}
            | {"generation": None if mwh is None else str(mwh), "generation-units": "megawatthours"}
            for table, kind, own_mover in ((self.eia, "HYC", "HY"), (self.eia_pumped, "HPS", "PS"))
            for month, mwh in table.get(plant, {}).items()
            for fuel, mover in (("ALL", "ALL"), ("WAT", "ALL"), ("WAT", own_mover))
            if query["start"] <= month <= query["end"]
        ]
        data, _ = self._page(rows, query["offset"])
        return Reply({"response": {"total": str(len(rows)), "data": data}, "request": {"params": query}})


def usgs_feature(site, time, value, parameter="00060", series="a", statistic="00003"):
    properties = {
        "time_series_id": series,
        "monitoring_location_id": f"USGS-{site}",
        "parameter_code": parameter,
        "statistic_id": "00011" if "T" in time else statistic,
        "time": time,
        "value": None if value is None else str(value),
        "unit_of_measure": {"00060": "ft^3/s", "00054": "Acre-ft"}.get(parameter, "ft"),
        "approval_status": "Provisional",
        "qualifier": None,
    }
    return {"type": "Feature", "id": str(uuid.uuid4()), "properties": properties}


def usgs_page(features, next_link=None):
    links = [{"rel": "next", "href": next_link}] if next_link else []
    return {
        "type": "FeatureCollection",
        "features": features,
        "links": links,
        "numberReturned": len(features),
    }


def _instant(text):
    parsed = datetime.fromisoformat(f"{text}-01" if len(text) == 7 else text)
    return parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        replay, target = self.server.replay, urlsplit(self.path)
        reply = replay.answer(Request(target.path, dict(parse_qsl(target.query)), dict(self.headers)))
        if reply.hang:
            replay._closing.wait()
            return
        content = reply.content
        try:
            self.send_response(reply.status)
            for name, value in ({"Content-Length": len(content)} | reply.headers).items():
                if value is not None:
                    self.send_header(name, value)
            self.end_headers()
            content = content[: reply.cut_at]
            for piece in [bytes([byte]) for byte in content] if reply.drip_s else [content]:
                self.wfile.write(piece)
                replay._closing.wait(reply.drip_s)
        except ConnectionError:
            pass  # The client gave up, as several tests mean it to.

    def log_message(self, *_):
        pass
