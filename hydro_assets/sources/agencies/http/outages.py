"""What this process has learnt about services that are down, so that a fleet pays for an outage once.

After one request has used up its retries, later ones get a single try, which also notices the recovery.
Only where even that is costly (a service that hangs) or unwelcome (a spent quota) are they held back.
"""

import time
from dataclasses import dataclass

# Long enough to cover a fleet's refresh, and far shorter than the time to the next one.
REMEMBER_S = 600.0
# Quotas are hourly, so a longer Retry-After is a fault that should not silence a source for good.
LONGEST_HOLD_S = 3600.0


@dataclass
class Outage:
    cause: str
    hung: bool
    noticed: float
    hold_s: float

    @property
    def hold_left_s(self) -> float:
        return self.noticed + self.hold_s - time.monotonic()


_outages: dict[str, Outage] = {}


def current(service: str) -> Outage | None:
    outage = _outages.get(service)
    return outage if outage and outage.hold_left_s > -REMEMBER_S else None


def record(service: str, cause: str, hung: bool, hold_s: float) -> None:
    _outages[service] = Outage(cause, hung, time.monotonic(), min(hold_s, LONGEST_HOLD_S))


def clear(service: str) -> None:
    _outages.pop(service, None)


def clear_all() -> None:
    _outages.clear()
