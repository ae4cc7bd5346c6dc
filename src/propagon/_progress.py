"""Progress of long stages: a bar on a terminal, an occasional line in a log."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

_T = TypeVar("_T")
_LOG_EVERY_SECONDS = 15.0

log = logging.getLogger("propagon")


def progress(items: Iterable[_T], label: str, total: int | None = None) -> Iterator[_T]:
    """Silent unless the "propagon" logger lets INFO through."""
    if not log.isEnabledFor(logging.INFO):
        yield from items
    elif sys.stderr.isatty():
        yield from tqdm(items, desc=label, total=total, leave=False, delay=0.5)
    else:
        last = time.monotonic()
        for done, item in enumerate(items, 1):
            yield item
            if time.monotonic() - last > _LOG_EVERY_SECONDS:
                log.info("%s: %d%s", label, done, f" of {total}" if total else "")
                last = time.monotonic()
