"""Work in named steps, each of which goes on from its own checkpoint."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from propagon._runtime.checkpoints import Checkpoints
from propagon._runtime.files import PathLike

#: A step is saved this often at most, and spends no more than this share of its time on that.
SAVE_EVERY_SECONDS, _SHARE = 30.0, 0.04
_BYTES_PER_SECOND = 3e8


class Step:
    """`state` is what was last saved, or empty."""

    def __init__(self, checkpoints: Checkpoints) -> None:
        self._checkpoints, self._saved = checkpoints, time.monotonic()
        self.state: dict[str, Any] = checkpoints.latest() or {}
        self._count = int(self.state.get("step", 0))
        self.finished = bool(self.state.get("finished", False))

    def _save(self, state: Mapping[str, Any], finished: bool) -> None:
        own = {k: v for k, v in state.items() if k not in ("format_version", "key", "step")}
        self._count += 1
        self._checkpoints.save(self._count, own | {"finished": finished})
        self._saved = time.monotonic()

    def offer(self, state: Mapping[str, Any]) -> None:
        """Save, if it is time."""
        seconds = sum(getattr(x, "nbytes", 0) for x in state.values()) / _BYTES_PER_SECOND
        if time.monotonic() - self._saved >= SAVE_EVERY_SECONDS * max(1.0, seconds / _SHARE / 30):
            self._save(state, False)

    def finish(self, state: Mapping[str, Any]) -> None:
        self._save(state, True)


class Resumable:
    """`key` is a fingerprint of all that the work depends on. With no `root`, nothing is kept."""

    def __init__(self, root: PathLike | None, key: str) -> None:
        self._whole = Checkpoints(root, key)

    @contextmanager
    def step(self, name: str) -> Iterator[Step]:
        yield Step(Checkpoints(self._whole.folder, name))

    def discard(self) -> None:
        self._whole.discard()
