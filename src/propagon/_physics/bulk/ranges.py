"""How far each thing that limits the bulk conductivity can move it.

A source gives other models, as far from the central one as is reasonable: two standard errors, or
another defensible choice. Both branches move at once, as they share one glass. The sources' factors
add in quadrature on a logarithmic scale, upwards and downwards apart.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from propagon._base.arrays import Array
from propagon._base.units import M_PER_S
from propagon._physics.bulk.anharmonic import Anharmonicity, two_errors
from propagon._physics.bulk.material import EXTRAPOLATED_HARMONIC, VARIANTS
from propagon._physics.bulk.model import BulkModel

#: ω_P has no sharp place; this is about the spread between the ways to define it.
_CUTOFF_SHIFT = 0.3

Sources = Mapping[str, Sequence[BulkModel]]


def sources(model: BulkModel, laws: xr.Dataset, anharmonic: Anharmonicity) -> Sources:
    """The other models, by the name of their source."""
    speed, quartic = laws.static_speed, laws.quartic_coefficient
    # The crossover's own error is among the variants. Older files hold only the rest.
    error = laws.get("quartic_error_at_crossover", laws.quartic_coefficient_error)
    scatter = two_errors(quartic, error)
    scatter = scatter.clip(two_errors(laws.static_quartic, laws.static_quartic_error))
    assumed = laws.law_extrapolated * (1 - laws.get("quartic_from_strain", 0))
    scatter = scatter.clip(assumed * EXTRAPOLATED_HARMONIC)
    # The gap to the plateau is what level repulsion in a small cell takes from QHGK's κ_D.
    gap_t = np.maximum(model.plateau[0] - model.diffusons, 0.0)
    found: dict[str, list[BulkModel]] = {
        "seeds": [replace(model, diffuson_shift_t=s * model.diffuson_error) for s in (-2, 2)],
        "cell size": [replace(model, diffuson_shift_t=gap_t)],
        "sound speeds": [
            model.changed(speed=speed * two_errors(speed, laws.static_speed_error) ** s / M_PER_S)
            for s in (-1, 1)
        ],
        "scatter of B": [model.changed(quartic=quartic * scatter**s) for s in (-1, 1)],
        **{
            source: [model.changed(anharmonic=curve) for curve in curves]
            for source, curves in anharmonic.others.items()
        },
        "omega_p": [
            replace(model, omega_p=model.omega_p * (1 + s * _CUTOFF_SHIFT)) for s in (-1, 1)
        ],
    }
    for variant, source in VARIANTS.items():
        law = laws.sel(variant=variant, drop=True)
        other = model.changed(quartic=law.variant_quartic, crossover=law.variant_crossover)
        found.setdefault(source, []).append(other)
    return found


@dataclass(frozen=True)
class Sensitivity:
    """A quantity, and by source the least and the most that it becomes."""

    central: Array
    least_s: Array
    most_s: Array

    @classmethod
    def of(
        cls, quantity: Callable[[BulkModel], Array], model: BulkModel, others: Sources
    ) -> "Sensitivity":
        central = quantity(model)
        values = [[central, *map(quantity, models)] for models in others.values()]
        return cls(central, *(np.array([f(v, axis=0) for v in values]) for f in (np.min, np.max)))

    def factors(self) -> tuple[Array, Array]:
        """By source: the factors below 1, and those above."""
        central = np.maximum(self.central, 1e-300)
        return np.maximum(self.least_s, 1e-300) / central, np.maximum(self.most_s, 1e-300) / central

    def range(self) -> tuple[Array, Array]:
        """Of a positive quantity."""
        down, up = (np.linalg.norm(np.log(x_s), axis=0) for x_s in self.factors())
        return self.central * np.exp(-down), self.central * np.exp(up)

    def linear_range(self) -> tuple[Array, Array]:
        down, up = (
            np.linalg.norm(x_s - self.central, axis=0) for x_s in (self.least_s, self.most_s)
        )
        return self.central - down, self.central + up

    def largest(self) -> Array:
        """By source: the larger of the two changes."""
        return np.maximum(self.most_s - self.central, self.central - self.least_s)
