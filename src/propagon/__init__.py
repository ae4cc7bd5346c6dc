"""Heat transport in glasses.

The names in `__all__` are the whole public interface; every module is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from propagon._core.errors import PropagonError, PropagonWarning
from propagon._runtime.startup import start as _start
from propagon._version import __version__

if _TYPE_CHECKING:
    from propagon._api.bulk import bulk
    from propagon._api.conductivity import kappa
    from propagon._api.sound import damping
    from propagon._reading.structure import read_glass
    from propagon._records.store import open_dataset

__all__ = [
    "PropagonError",
    "PropagonWarning",
    "__version__",
    "bulk",
    "damping",
    "kappa",
    "open_dataset",
    "read_glass",
]

# Loaded on first use, so that `propagon --help` and Snakemake's planning start quickly.
_HOMES = {
    "bulk": "_api.bulk",
    "damping": "_api.sound",
    "kappa": "_api.conductivity",
    "open_dataset": "_records.store",
    "read_glass": "_reading.structure",
}

_start()


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'propagon' has no attribute {name!r}")
    return getattr(_import_module(f"propagon.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
