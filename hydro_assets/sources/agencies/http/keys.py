"""API keys: read from the environment, and kept out of everything that is logged or stored."""

import json
import logging
import os
import re
from urllib.parse import quote, quote_plus

from hydro_assets.errors import SourceError

MASK = "REDACTED"
# urllib3 logs whole URLs, and EIA takes its key in the URL. A filter sees only its own logger's records.
_URL_LOGGERS = ("connectionpool", "connection", "poolmanager", "response", "util.retry")
# A shorter one is a placeholder, and masking it wherever it occurs would deface replies.
_SHORTEST_KEY = 6
_ECHOED = re.compile(r'("api_key"\s*:\s*"|api_key=)[^"&\s\\]*')

_spellings: set[str] = set()


def read_key(variable: str) -> str | None:
    """The key in an environment variable. From then on `redact` removes it."""
    key = os.environ.get(variable, "").strip()
    if not key:
        return None
    if not re.fullmatch("[!-~]+", key):
        raise SourceError(f"{variable} holds a space or a character that no key has. Set it again.")
    in_json = json.dumps(key)[1:-1]
    if len(key) >= _SHORTEST_KEY:
        _spellings.update({key, quote(key), quote_plus(key), in_json, in_json.replace("/", r"\/")})
    for name in _URL_LOGGERS:
        logging.getLogger(f"urllib3.{name}").addFilter(_redact_record)
    return key


def redact(text: str) -> str:
    for spelling in sorted(_spellings, key=len, reverse=True):
        text = text.replace(spelling, MASK)
    return _ECHOED.sub(rf"\1{MASK}", text)


def _redact_record(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    if (redacted := redact(message)) != message:
        record.msg, record.args, record.exc_info = redacted, None, None
    return True
