"""Whether a run fits this machine, said before it starts."""

from collections.abc import Sequence

from propagon._runtime.progress import log
from propagon._stages import costs


def announce(planned: Sequence[costs.Cost], work: costs.Workload, dense: bool) -> None:
    costs.require_fit(planned, work, dense)
    if (hours := sum(cost.seconds for cost in planned) / 3600) > 0.5:
        log.warning("This will take roughly %.1f core-hours.", hours)
