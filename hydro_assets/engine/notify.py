"""Telling someone about a failure or a change, through the webhook in `$HYDRO_WEBHOOK_URL`."""

import logging
import os
from collections.abc import Mapping
from typing import Any

import requests

logger = logging.getLogger(__name__)
_TIMEOUT_S = 10


def notify(event: str, reasons: Mapping[str, str]) -> bool:
    """Post the reasons, by facility or other subject, and say whether they arrived. This never fails the run."""
    url = os.environ.get("HYDRO_WEBHOOK_URL")
    if not url or not reasons:
        return False
    lines = [f"{subject}: {reason}" for subject, reason in reasons.items()]
    text = "\n".join([f"hydro-assets: {event.replace('_', ' ')}", *lines])
    # A webhook's URL is its key. The HTTP library would write it into its errors and its debug log.
    pool_log = logging.getLogger("urllib3.connectionpool")
    was_disabled, pool_log.disabled = pool_log.disabled, True
    try:
        body: dict[str, Any] = {"event": event, "reasons": dict(reasons), "text": text}
        with requests.post(url, json=body, timeout=_TIMEOUT_S, allow_redirects=False, stream=True) as reply:
            if reply.status_code >= 300:
                logger.warning("The webhook answered %s. Check HYDRO_WEBHOOK_URL.", reply.status_code)
            return reply.status_code < 300
    except (requests.RequestException, ValueError) as error:
        logger.warning("The webhook could not be called (%s). Check HYDRO_WEBHOOK_URL.", type(error).__name__)
        return False
    finally:
        pool_log.disabled = was_disabled
