"""JSON from one agency's service: retries, redirects, and a key that goes nowhere else."""

import gzip
import json
import logging
import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from time import sleep
from typing import Any, Protocol
from urllib.parse import urlencode, urljoin, urlsplit

from hydro_assets.errors import SourceError
from hydro_assets.sources.agencies.http import outages
from hydro_assets.sources.agencies.http.exchange import HttpResponse, Session, Unavailable, exchange
from hydro_assets.sources.agencies.http.keys import read_key, redact

logger = logging.getLogger(__name__)

FIRST_BACKOFF_S = 0.5
LONGEST_WAIT_S = 60.0
# A Retry-After up to this is no reason to pass over the fleet's other series.
SHORT_WAIT_S = 5.0
# A service that hangs is left alone for this many time-outs, which bounds the share of a run lost to it.
TIMEOUTS_PER_HOLD = 10
MAX_REDIRECTS = 5
_REDIRECTS = (301, 302, 303, 307, 308)
_PASSING_FAULTS = (408, 429, *(status for status in range(500, 600) if status != 501))
_QUOTED_CHARACTERS = 200


class Postponed(SourceError):
    """The service is down or its quota is spent. Nothing is wrong with what it has sent so far."""


class NotFound(SourceError):
    """The service answered 404."""


class KeptPages(Protocol):
    """Gzipped replies that outlast a refresh, by the path and query of their request."""

    def recall(self, request: str) -> bytes | None: ...

    def keep(self, request: str, compressed: bytes) -> None: ...


@dataclass(frozen=True)
class Endpoint:
    """What is fixed about an agency's service."""

    agency: str
    url: str
    accept: str = "application/json"
    key_variable: str | None = None
    key_header: str | None = None
    """Where the key goes. Without one it goes in the query, and is required."""


@dataclass
class AgencyConnection:
    """The connection of one fetch, which remembers every reply that it receives."""

    endpoint: Endpoint
    base_url: str
    timeout_s: float
    retries: int
    kept: KeptPages | None = None
    session: Session = field(default_factory=Session)
    replies: list[tuple[str, bytes]] = field(default_factory=list)
    """Each URL and gzipped body, without keys."""

    @property
    def _name(self) -> str:
        return f"{self.endpoint.agency} {self.base_url}"

    def url(self, path: str, query: Mapping[str, object]) -> str:
        return f"{self.base_url}{path}?{urlencode(query)}"

    def follow(self, link: str, found_at: str) -> str:
        """A link from a reply, on the configured host. One that leads anywhere else is refused."""
        target, base = urlsplit(urljoin(found_at, link)), urlsplit(self.base_url)
        own_hosts = (base.netloc.lower(), urlsplit(self.endpoint.url).netloc)
        if target.netloc.lower().removesuffix(":443") not in {h.removesuffix(":443") for h in own_hosts}:
            raise SourceError(f"the reply points to another host ({target.hostname}), which is not followed.")
        return target._replace(scheme=base.scheme, netloc=base.netloc, fragment="").geturl()

    def get_once(self, url: str) -> Any:
        """For what is only nice to have: no retry, and a failure does not count as an outage."""
        for _ in range(MAX_REDIRECTS + 1):
            response = exchange(self.session, url, *self._credentials(url), self.timeout_s)
            if response.status not in _REDIRECTS or "Location" not in response.headers:
                text = redact(response.body.decode("utf-8-sig", errors="replace"))
                self.replies.append((redact(url), gzip.compress(text.encode(), compresslevel=6, mtime=0)))
                return self._parse(response, text)
            url = self.follow(response.headers["Location"], url)
        raise SourceError("the service redirects without end.")

    def get(self, url: str) -> Any:
        if self.kept is None:
            return self._ask(url)
        request = redact(url).removeprefix(self.base_url)
        if compressed := self.kept.recall(request):
            self.replies.append((redact(url), compressed))
            return json.loads(gzip.decompress(compressed))
        document = self._ask(url)
        self.kept.keep(request, self.replies[-1][1])
        return document

    def _ask(self, url: str) -> Any:
        outage = outages.current(self._name)
        if outage and outage.hold_left_s > 0:
            raise Postponed(f"not asked, since on a request shortly before {outage.cause}.")
        try:
            document = self._get_with_retries(url, 0 if outage else self.retries)
        except Unavailable as failure:
            # One slow series must not shut out the rest, so it takes two in a row to hold them back.
            if failure.hung and outage and outage.hung:
                hold_s = TIMEOUTS_PER_HOLD * self.timeout_s
            else:
                hold_s = failure.retry_after_s if failure.retry_after_s > SHORT_WAIT_S else 0.0
            outages.record(self._name, str(failure), failure.hung, hold_s)
            raise Postponed(f"{failure}. The next refresh tries again.") from None
        outages.clear(self._name)
        return document

    def _get_with_retries(self, url: str, retries: int) -> Any:
        for attempt in range(retries):
            try:
                return self.get_once(url)
            except Unavailable as failure:
                # A try that hangs costs a whole time-out, so it is repeated only once.
                if failure.retry_after_s > LONGEST_WAIT_S or (failure.hung and attempt):
                    raise
                backoff_s = min(FIRST_BACKOFF_S * 2**attempt * random.uniform(1, 1.25), LONGEST_WAIT_S)
                wait_s = max(backoff_s, failure.retry_after_s)
                logger.info("%s: %s; trying again in %.1f s", self.endpoint.agency, failure, wait_s)
            sleep(wait_s)
        return self.get_once(url)

    def _credentials(self, url: str) -> tuple[dict[str, str], dict[str, str]]:
        """The query parameters and the headers to add."""
        endpoint = self.endpoint
        headers = {"Accept": endpoint.accept, "User-Agent": "hydro-assets"}
        if not endpoint.key_variable:
            return {}, headers
        key = read_key(endpoint.key_variable)
        if endpoint.key_header:
            return {}, headers | ({endpoint.key_header: key} if key else {})
        if not key:
            raise SourceError(f"it needs a key. Get a free one, and set {endpoint.key_variable}.")
        return ({} if "api_key=" in url else {"api_key": key}), headers

    def _parse(self, response: HttpResponse, text: str) -> Any:
        status = response.status
        if status in _PASSING_FAULTS:
            wait_s = _retry_after_s(response.headers.get("Retry-After", ""))
            wait = f" and asked for a wait of {wait_s:.0f} s" if wait_s else ""
            variable = self.endpoint.key_variable
            if status == HTTPStatus.TOO_MANY_REQUESTS and variable and not read_key(variable):
                wait += f"; a free key in {variable} raises the quota"
            raise Unavailable(f"it answered {status}{_explanation(text)}{wait}", retry_after_s=wait_s)
        if status != HTTPStatus.OK:
            is_denied = status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
            suspect = self.endpoint.key_variable if is_denied else None
            error = NotFound if status == HTTPStatus.NOT_FOUND else SourceError
            raise error(f"it answered {status}{_explanation(text)}. Check {suspect or 'the entry'}.")
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            is_page = text.lstrip().startswith("<")
            cause = "it sent a web page in place of data" if is_page else "the reply was cut off or garbled"
            raise Unavailable(cause) from None


def _retry_after_s(header: str) -> float:
    """Retry-After is a number of seconds or a date. Anything else asks for no particular wait."""
    try:
        if header.strip().isdecimal():
            return float(header[:20])
        until = parsedate_to_datetime(header)
        return max(0.0, (until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
    except (ValueError, OverflowError):
        return 0.0


def _explanation(text: str) -> str:
    """The agency's own words for an error, from any of the layouts in use."""
    try:
        document = json.loads(text)
        error = document.get("error", document)
        words = error if isinstance(error, str) else error.get("description") or error["message"]
    except (ValueError, RecursionError, AttributeError, KeyError):
        return ""
    printable = "".join(letter if letter.isprintable() else " " for letter in redact(str(words)))
    return f" ({printable[:_QUOTED_CHARACTERS].rstrip('. ')})"
