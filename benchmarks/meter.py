"""Time and peak memory."""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")


def timed(work: Callable[[], _T], repeats: int = 1) -> tuple[float, _T]:
    """The best of `repeats`. With more than one, numba's loading is left out."""
    seconds = []
    for _ in range(repeats):
        clock = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - clock)
    return min(seconds), result


class Meter:
    """Seconds and peak resident bytes by stage. Linux alone can reset the peak."""

    def __init__(self) -> None:
        self.stages: dict[str, tuple[float, float]] = {}

    def __call__(self, stage: str, work: Callable[[], _T]) -> _T:
        Path("/proc/self/clear_refs").write_text("5")
        seconds, result = timed(work)
        (kilobytes,) = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())
        self.stages[stage] = seconds, 1024.0 * int(kilobytes)
        return result
