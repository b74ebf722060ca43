"""One request and its whole body, within limits of size and time."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import requests
import urllib3

from hydro_assets.errors import SourceError

CONNECT_TIMEOUT_S = 5.0
# A full page of USGS values is about 25 MB, and a NOAA station's whole history under 30 MB.
MAX_BODY_BYTES = 128 * 1024**2
# A body that trickles in never trips the time-out between bytes, so the whole of it has a limit too.
TIMEOUTS_PER_BODY = 5
_CHUNK_BYTES = 256 * 1024


class Unavailable(SourceError):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, hung: bool = False, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.hung, self.retry_after_s = hung, retry_after_s


@dataclass(frozen=True)
class HttpResponse:
    status: int
    headers: Mapping[str, str]
    body: bytes


class Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Hide redirects from requests, which would read their bodies without a limit."""


def exchange(
    session: Session, url: str, params: Mapping[str, str], headers: Mapping[str, str], timeout_s: float
) -> HttpResponse:
    deadline = time.monotonic() + TIMEOUTS_PER_BODY * timeout_s
    timeouts = (min(CONNECT_TIMEOUT_S, timeout_s), timeout_s)
    try:
        with session.get(url, params=params, headers=headers, timeout=timeouts, stream=True) as response:
            return HttpResponse(response.status_code, response.headers, _read_body(response, deadline))
    except (OSError, urllib3.exceptions.HTTPError) as error:
        failure = _describe(error)
    # Raised out here so that it keeps no link to the original, whose text has the URL and any key in it.
    raise failure


def _read_body(response: requests.Response, deadline: float) -> bytes:
    body = bytearray()
    while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True):
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise SourceError(f"the reply is over {MAX_BODY_BYTES // 1024**2} MiB. Set a later 'start'.")
        if time.monotonic() > deadline:
            raise TimeoutError
    return bytes(body)


def _describe(error: Exception) -> Unavailable:
    if isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError | TimeoutError):
        return Unavailable("it timed out", hung=True)
    if isinstance(error, requests.exceptions.SSLError):
        return Unavailable("TLS failed; behind a company proxy, set REQUESTS_CA_BUNDLE")
    if isinstance(error, urllib3.exceptions.HTTPError):
        return Unavailable("the reply was cut off")
    return Unavailable("the connection failed")
