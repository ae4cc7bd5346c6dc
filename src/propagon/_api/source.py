"""The keywords that say what the glass is made of, and where its forces come from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from propagon._runtime.files import PathLike


@dataclass(frozen=True)
class Source:
    """See `propagon.kappa`."""

    pair_style: str | None = None
    potential: PathLike | None = None
    pair_coeff: str | Sequence[str] | None = None
    elements: Sequence[str] | None = None
    charges: Mapping[str, float] | None = None
    masses: Mapping[str, float] | None = None
    units: str | None = None
    volume: float | None = None
    calculator: Any = None
    cutoff: float | None = None
    force_constants: PathLike | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Source":
        return cls(**{field.name: arguments[field.name] for field in fields(cls)})
