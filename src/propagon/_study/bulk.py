"""The bulk dataset: κ_D of the largest diagonalised glasses plus the integral of Eq. 9.

Errors come from moving each input by its own error and evaluating again.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from propagon._core.arrays import Array
from propagon._core.units import M_PER_S, NM
from propagon._records.codecs import padded
from propagon._records.store import stamp
from propagon._sound.waves import BRANCHES
from propagon._stages.vibrations import last_propagon
from propagon._study.gather import Sample, largest, stack
from propagon._transport.bulk import Branch, propagon_conductivity

_DEGENERACY = {"L": 1, "T": 2}
_CUTOFF_SHIFT = 0.3
#: The least error, as a factor, of a parameter that its flag marks as not determined.
_UNDETERMINED_HARMONIC, _UNDETERMINED_CROSSOVER, _UNDETERMINED_ANHARMONIC = 2.0, 1.5, 3.0
_LEVEL = 0.95
_OMEGA_MIN_RATIOS = np.concatenate([[0.0, 0.002, 0.005, 0.01, 0.015], np.arange(1, 51) / 50])
_ETA_RATIOS = np.concatenate([[0.0], np.logspace(-10, 0, 31)])
_FAN = np.logspace(-9, -1, 9)


@dataclass(frozen=True)
class _Model:
    """One material. `branches[t]` holds its two branches at temperature t."""

    temperature_t: Array
    omega_p: float
    branches: Sequence[Sequence[Branch]]
    samples: Sequence[xr.Dataset]
    diffuson_shift: float = 0.0

    def diffusons(self, name: str = "kappa_qhgk") -> tuple[Array, Array]:
        """κ_D and its standard error, by temperature."""
        parts = []
        for sample in self.samples:
            cumulative_tm = sample[f"{name}_cumulative"].values
            below = last_propagon(sample, self.omega_p)
            parts.append(cumulative_tm[:, -1] - cumulative_tm[:, below])
        # The scatter over seeds already holds that of the draws.
        error_t = self.samples[0].kappa_qhgk_error.values
        if len(parts) > 1:
            error_t = np.std(parts, axis=0, ddof=1) / np.sqrt(len(parts))
        return np.mean(parts, axis=0) + self.diffuson_shift * error_t, error_t

    def propagons_at(self, t: int, harmonic: bool = False, **limits: float) -> float:
        branches = [replace(b, anharmonic=0.0) if harmonic else b for b in self.branches[t]]
        return propagon_conductivity(branches, self.omega_p, self.temperature_t[t], **limits)

    def propagons(self, harmonic: bool = False, **limits: float) -> Array:
        return np.array(
            [self.propagons_at(t, harmonic, **limits) for t in range(len(self.branches))]
        )

    def total(self, **limits: float) -> Array:
        return self.diffusons()[0] + self.propagons(False, **limits)

    def log_levelling_thickness(self) -> Array:
        """log10 of the thickness in nm at which κ reaches 95% of the bulk; 1 nm at the least."""
        wanted_t = _LEVEL * self.total() - self.diffusons()[0]

        def lack(x: float, t: int) -> float:
            return self.propagons_at(t, thickness=NM * 10**x) - wanted_t[t]

        def root(t: int) -> float:
            if not np.isfinite(wanted_t[t]):
                return np.nan
            return 0.0 if lack(0.0, t) >= 0 else brentq(lack, 0.0, 40.0, (t,), xtol=1e-3)

        return np.array([root(t) for t in range(len(wanted_t))])

    def scaled(self, index: int, **factors: Any) -> "_Model":
        """With fields of one branch multiplied, each by a number or by one per temperature."""
        branches = [list(pair) for pair in self.branches]
        for t, pair in enumerate(branches):
            changes = {
                field: getattr(pair[index], field) * np.broadcast_to(factor, len(branches))[t]
                for field, factor in factors.items()
            }
            pair[index] = replace(pair[index], **changes)
        return replace(self, branches=branches)


def _model(laws: xr.Dataset, samples: Sequence[xr.Dataset]) -> _Model:
    branches = [
        [
            Branch(
                _DEGENERACY[branch],
                float(one.sound_speed) / M_PER_S,
                float(one.quartic_coefficient),
                float(one.crossover),
                float(one.anharmonic_coefficient[t]),
            )
            for branch in BRANCHES
            for one in [laws.sel(branch=branch)]
        ]
        for t in range(laws.sizes["temperature"])
    ]
    return _Model(laws.temperature.values, float(laws.omega_p), branches, samples)


def _fit_variations(model: _Model, laws: xr.Dataset) -> Iterator[tuple[_Model, _Model]]:
    """Each fitted parameter one standard error up and down."""
    for index, branch in enumerate(BRANCHES):
        one = laws.sel(branch=branch)

        def factor(name: str, flag: Any = 0.0, least: float = 1.0, one: xr.Dataset = one) -> Array:
            measured = np.exp(np.nan_to_num((one[f"{name}_error"] / one[name]).values))
            return np.where(flag, np.maximum(measured, least), measured)

        crossover = factor("crossover", one.crossover_held, _UNDETERMINED_CROSSOVER)
        anharmonic = factor(
            "anharmonic_coefficient", one.anharmonic_unreliable, _UNDETERMINED_ANHARMONIC
        )
        for factors in (
            {"speed": factor("sound_speed")},
            {
                "quartic": factor(
                    "quartic_coefficient", one.law_extrapolated, _UNDETERMINED_HARMONIC
                )
            },
            {"crossover": crossover, "quartic": crossover ** float(one.crossover_valley)},
            {"anharmonic": anharmonic},
        ):
            inverse = {field: 1 / value for field, value in factors.items()}
            yield model.scaled(index, **factors), model.scaled(index, **inverse)


def _errors(model: _Model, laws: xr.Dataset, quantity: Callable[[_Model], Array]) -> Array:
    """The errors from the seeds, from the fits, and from the choice of ω_P."""
    central = quantity(model)
    seeds = np.abs(quantity(replace(model, diffuson_shift=1.0)) - central)
    swings = [(quantity(up) - quantity(down)) / 2 for up, down in _fit_variations(model, laws)]
    moved = [replace(model, omega_p=model.omega_p * (1 + s * _CUTOFF_SHIFT)) for s in (-1, 1)]
    cutoff = np.max([np.abs(quantity(other) - central) for other in moved], axis=0)
    return np.array([seeds, np.linalg.norm(swings, axis=0), cutoff])


def _estimates(model: _Model, laws: xr.Dataset) -> dict[str, Any]:
    quantities: dict[str, Callable[[_Model], Array]] = {
        "kappa_bulk": _Model.total,
        "propagon_share": lambda m: m.propagons() / m.total(),
        "log_levelling_thickness": _Model.log_levelling_thickness,
    }
    variables = {}
    for name, quantity in quantities.items():
        errors = _errors(model, laws, quantity)
        variables[name] = "temperature", quantity(model)
        variables[f"{name}_error"] = "temperature", np.linalg.norm(errors, axis=0)
        if name == "kappa_bulk":
            for source, error_t in zip(("seed", "fit", "cutoff"), errors, strict=True):
                variables[f"{name}_{source}_error"] = "temperature", error_t
    return variables


def _curves(model: _Model, thicknesses: Array, etas: Array, films: Array) -> dict[str, Any]:
    diffusons_t, harmonic_diffusons_t = model.diffusons()[0], model.diffusons("kappa_af_spacing")[0]
    film_dt = np.array([model.propagons(thickness=NM * d) for d in thicknesses])
    harmonic_film_dt = np.array([model.propagons(True, thickness=NM * d) for d in thicknesses])
    room = int(np.abs(model.temperature_t - 300).argmin())

    def against_cutoffs(harmonic: bool) -> tuple[tuple[str, str], Array]:
        grid = [
            [
                model.propagons_at(room, harmonic, eta=e, omega_min=w)
                for e in _ETA_RATIOS * model.omega_p
            ]
            for w in _OMEGA_MIN_RATIOS * model.omega_p
        ]
        return ("omega_min_ratio", "eta_ratio"), np.array(grid) + diffusons_t[room]

    by_thickness = "thickness", "temperature"
    named_ft = np.array([model.total(thickness=NM * d) for d in films]).reshape(
        -1, len(diffusons_t)
    )
    return {
        "kappa_bulk_propagon": ("temperature", model.propagons()),
        "kappa_bulk_diffuson": ("temperature", diffusons_t),
        "kappa_bulk_harmonic": ("temperature", harmonic_diffusons_t + model.propagons(True)),
        "kappa_bulk_harmonic_diffuson": ("temperature", harmonic_diffusons_t),
        "kappa_film": (by_thickness, film_dt + diffusons_t),
        "kappa_film_propagon": (by_thickness, film_dt),
        "kappa_film_harmonic": (by_thickness, harmonic_film_dt + harmonic_diffusons_t),
        "kappa_film_harmonic_propagon": (by_thickness, harmonic_film_dt),
        "film_thickness": ("film", films),
        "kappa_named_film": (("film", "temperature"), named_ft),
        "kappa_infinite_size": (
            ("eta", "temperature"),
            [model.propagons(True, eta=e) for e in etas],
        ),
        "kappa_fan": (
            ("eta_fan", "temperature"),
            [harmonic_diffusons_t + model.propagons(True, eta=eta) for eta in _FAN],
        ),
        "kappa_cutoff": against_cutoffs(harmonic=False),
        "kappa_cutoff_harmonic": against_cutoffs(harmonic=True),
        "cutoff_temperature": model.temperature_t[room],
    }


def _measurements(tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> dict[str, Any]:
    flat = [(name, table) for name, some in tables.items() for table in some]

    def column(key: int) -> tuple[tuple[str, str], Array]:
        return ("table", "point"), padded(
            [t["points"][key] for _, t in flat]
        ) if flat else np.empty((0, 0))

    return {
        "measured_material": ("table", np.array([name for name, _ in flat], str)),
        "measured_label": ("table", np.array([t["label"] for _, t in flat], str)),
        "measured_thickness": (
            "table",
            np.array([t.get("thickness", np.inf) for _, t in flat], float),
        ),
        "measured_temperature": column(0),
        "measured_kappa": column(1),
    }


def gather_bulk(
    damping: xr.Dataset,
    conductivities: Mapping[Sample, xr.Dataset],
    thicknesses: Sequence[float],
    films: Mapping[str, Sequence[float]],
    measured: Mapping[str, Sequence[Mapping[str, Any]]],
) -> xr.Dataset:
    """`films` (nm) and `measured` (`label`, `thickness`, `points` as T and κ) are by material."""
    parts = {}
    for name in damping.material.values.tolist():
        laws = damping.sel(material=name)
        laws = laws.sel(size=int(laws.largest_size))
        samples = largest(conductivities, name)[1]
        model, eta_e = _model(laws, samples), samples[0].eta.values
        named = {*films[name], *(t["thickness"] for t in measured[name] if "thickness" in t)}
        curves = _curves(model, np.array(thicknesses), eta_e, np.array(sorted(named), float))
        coords = {
            "temperature": model.temperature_t,
            "thickness": list(thicknesses),
            "eta": eta_e,
            "eta_fan": _FAN,
            "eta_ratio": _ETA_RATIOS,
            "omega_min_ratio": _OMEGA_MIN_RATIOS,
            "film": np.arange(len(named)),
        }
        parts[name,] = xr.Dataset(_estimates(model, laws) | curves, coords, samples[0].attrs)
    flags = "crossover_held", "law_extrapolated", "anharmonic_unreliable"
    inherited = ["label", "omega_p", "omega_p_source", "largest_size", "diagonalised_size", *flags]
    dataset = stack(parts, ("material",)).assign(damping[inherited]).assign(_measurements(measured))
    return stamp(dataset, dataset.attrs, damping.attrs)
