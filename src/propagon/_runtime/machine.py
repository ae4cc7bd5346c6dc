"""Keeping to the machine's cores and memory."""

import os
import resource
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import psutil
from threadpoolctl import threadpool_limits

from propagon._core.errors import PropagonError

#: The system and the page cache need the rest.
_USABLE_RAM = 0.85
_T = TypeVar("_T")
_R = TypeVar("_R")


@contextmanager
def thread_limit(threads: int | None) -> Iterator[int]:
    """Hold numba and BLAS to `threads` each. They take turns, so that is the total too."""
    import numba
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the limit reaches it)

    before = numba.get_num_threads()
    if threads is None and os.environ.get("OMP_NUM_THREADS", "").isdigit():
        threads = int(os.environ["OMP_NUM_THREADS"]) or None
    allowed = before if threads is None else min(threads, numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    numba.set_num_threads(allowed)
    try:
        with threadpool_limits(allowed, user_api="blas"):
            yield allowed
    finally:
        numba.set_num_threads(before)


def parallel_map(
    function: Callable[[_T], _R], items: Iterable[_T], *, threaded: bool = True
) -> Iterator[_R]:
    """`map` over the allowed threads, in order, with one BLAS thread in each."""
    import numba

    workers = numba.get_num_threads() if threaded else 1
    if workers == 1:
        yield from map(function, items)
        return
    with threadpool_limits(1, user_api="blas"), ThreadPoolExecutor(workers) as pool:
        yield from pool.map(function, items)


def _cgroup_limits() -> Iterator[int]:
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            for folder in (group, *group.parents):
                for file in (folder / "memory.max", "memory" / folder / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        yield int(("/sys/fs/cgroup" / file).read_text())


def memory_limit() -> float:
    """The bytes this process may use: the least of usable RAM, cgroup limit and ulimit."""
    limits = [_USABLE_RAM * psutil.virtual_memory().total, *_cgroup_limits()]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
        limits.append(address_space)
    if stated := os.environ.get("PROPAGON_MEMORY_GB"):
        try:
            return float(stated) * 1e9
        except ValueError:
            raise PropagonError(f"PROPAGON_MEMORY_GB must be a number, not {stated!r}.") from None
    return float(min(limits))


def require_memory(needed: float, work: str, remedy: str) -> None:
    if needed > (limit := memory_limit()):
        raise PropagonError(
            f"{work} needs about {needed / 1e9:.1f} GB of memory, and this machine allows "
            f"{limit / 1e9:.1f} GB. {remedy}"
        )
