"""The bulk dataset: the conductivity of films and of the bulk, with its range."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from propagon._core.arrays import Array
from propagon._records.codecs import padded
from propagon._records.store import stamp
from propagon._sound.laws import SHELLS_FOR_A_LAW
from propagon._study.gather import Sample, largest, stack
from propagon._study.model import Model, model_of
from propagon._study.ranges import Sources, Swings, sources
from propagon._vibrations.statistics import room_index

_OMEGA_MIN_RATIOS = np.concatenate([[0.0, 0.002, 0.005, 0.01, 0.015], np.arange(1, 51) / 50])
_ETA_RATIOS = np.concatenate([[0.0], np.logspace(-10, 0, 31)])
_FAN = np.logspace(-9, -1, 9)
#: A range wider than this factor, at the temperature nearest 300 K, asks for a larger cell.
_WIDE = 2.5
_BY_THICKNESS = "thickness", "temperature"


def _ranged(name: str, dims: Any, swings: Swings, linear: bool = False) -> dict[str, Any]:
    low, high = swings.linear_range() if linear else swings.range()
    return {name: (dims, swings.central), f"{name}_low": (dims, low), f"{name}_high": (dims, high)}


def _suggested_size(laws: xr.Dataset, span: float) -> int:
    """Enough atoms for a law's worth of transverse shells below ω_P, and twice the length."""
    if span <= _WIDE and not laws.law_extrapolated.sel(branch="T"):
        return 0
    longer = max(2.0, float(np.sqrt(SHELLS_FOR_A_LAW) * laws.lowest_omega / laws.omega_p))
    return int(float(f"{int(laws.largest_size) * longer**3:.2g}"))


def _bulk(model: Model, others: Sources, laws: xr.Dataset) -> dict[str, Any]:
    bulk = Swings.of(Model.total, model, others)
    change = dict(zip(others, bulk.largest(), strict=True))
    seed_t, cutoff_t = change.pop("seeds") / 2, change.pop("omega_p")
    fit_t = np.linalg.norm(list(change.values()), axis=0) / 2
    down_st, up_st = bulk.factors()
    low_t, high_t = bulk.range()
    outside_t = model.propagons() - model.propagons(omega_min=float(laws.lowest_omega))
    by_temperature = {
        "kappa_bulk_error": np.linalg.norm([seed_t, fit_t, cutoff_t], axis=0),
        "kappa_bulk_seed_error": seed_t,
        "kappa_bulk_fit_error": fit_t,
        "kappa_bulk_cutoff_error": cutoff_t,
        "kappa_bulk_propagon": model.propagons(),
        "kappa_bulk_diffuson": model.diffusons,
        "extrapolated_share": outside_t / bulk.central,
    }
    return {
        **_ranged("kappa_bulk", "temperature", bulk),
        **{name: ("temperature", values_t) for name, values_t in by_temperature.items()},
        "source_down": (("source", "temperature"), down_st),
        "source_up": (("source", "temperature"), up_st),
        "suggested_size": _suggested_size(laws, (high_t / low_t)[room_index(model.temperature_t)]),
    }


def material_bulk(
    laws: xr.Dataset, samples: Sequence[xr.Dataset], thicknesses: Sequence[float]
) -> xr.Dataset:
    """The bulk and films of those thicknesses in nm, from `material_laws` and the same cells' κ."""
    model = model_of(laws, samples)
    return _bulk_and_films(model, sources(model, laws), laws, thicknesses)


def _bulk_and_films(
    model: Model, others: Sources, laws: xr.Dataset, thicknesses: Sequence[float]
) -> xr.Dataset:
    films = Swings.of(lambda m: m.films(thicknesses), model, others)
    variables = _bulk(model, others, laws) | _ranged("kappa_film", _BY_THICKNESS, films)
    variables["kappa_film_propagon"] = _BY_THICKNESS, films.central - model.diffusons
    coords = {
        "temperature": model.temperature_t,
        "thickness": list(thicknesses),
        "source": list(others),
    }
    return xr.Dataset(variables, coords, model.samples[0].attrs)


def _for_the_claims(model: Model, others: Sources) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for name in ("propagon_share", "log_levelling_thickness"):
        swings = Swings.of(getattr(Model, name), model, others)
        variables |= _ranged(name, "temperature", swings, linear=True)
        variables[f"{name}_error"] = "temperature", np.linalg.norm(swings.largest(), axis=0) / 2
    return variables


def _harmonic(model: Model, others: Sources, thicknesses: Array, etas: Array) -> dict[str, Any]:
    diffusons_t, error_t, eta_t = model.plateau
    films = Swings.of(lambda m: m.films(thicknesses, harmonic=True), model, others)
    low_dt, high_dt = (np.hypot(end - films.central, 2 * error_t) for end in films.range())
    return {
        "kappa_bulk_harmonic": ("temperature", diffusons_t + model.propagons(True)),
        "kappa_bulk_harmonic_diffuson": ("temperature", diffusons_t),
        "kappa_bulk_harmonic_diffuson_error": ("temperature", error_t),
        "plateau_eta": ("temperature", eta_t),
        "kappa_film_harmonic": (_BY_THICKNESS, films.central),
        "kappa_film_harmonic_low": (_BY_THICKNESS, np.maximum(films.central - low_dt, 0.0)),
        "kappa_film_harmonic_high": (_BY_THICKNESS, films.central + high_dt),
        "kappa_film_harmonic_propagon": (_BY_THICKNESS, films.central - diffusons_t),
        "kappa_infinite_size": (
            ("eta", "temperature"),
            [model.propagons(True, eta=e) for e in etas],
        ),
        "kappa_fan": (
            ("eta_fan", "temperature"),
            [diffusons_t + model.propagons(True, eta=eta) for eta in _FAN],
        ),
    }


def _against_cutoffs(model: Model) -> dict[str, Any]:
    room, variables = room_index(model.temperature_t), {}
    for name, harmonic in (("kappa_cutoff", False), ("kappa_cutoff_harmonic", True)):
        grid = [
            [
                model.propagons_at(room, harmonic, eta=e, omega_min=w)
                for e in _ETA_RATIOS * model.omega_p
            ]
            for w in _OMEGA_MIN_RATIOS * model.omega_p
        ]
        variables[name] = ("omega_min_ratio", "eta_ratio"), np.array(grid) + model.diffusons[room]
    return {**variables, "cutoff_temperature": model.temperature_t[room]}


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
        laws, samples = damping.sel(material=name, drop=True), largest(conductivities, name)[1]
        model, eta_e = model_of(laws, samples), samples[0].eta.values
        others = sources(model, laws)
        named = sorted(
            {*films[name], *(t["thickness"] for t in measured[name] if "thickness" in t)}
        )
        named_films = Swings.of(lambda m, d=named: m.films(d), model, others)  # type: ignore[misc]
        part = _bulk_and_films(model, others, laws, thicknesses).assign_coords(
            eta=eta_e,
            eta_fan=_FAN,
            eta_ratio=_ETA_RATIOS,
            omega_min_ratio=_OMEGA_MIN_RATIOS,
            film=np.arange(len(named)),
        )
        parts[name,] = part.assign(
            film_thickness=("film", np.array(named, float)),
            **_ranged("kappa_named_film", ("film", "temperature"), named_films),
            **_for_the_claims(model, others),
            **_harmonic(model, others, np.array(thicknesses), eta_e),
            **_against_cutoffs(model),
        )
    flags = "crossover_held", "law_extrapolated", "anharmonic_unreliable"
    sizes = "largest_size", "diagonalised_size", "lowest_omega"
    inherited = damping[["label", "omega_p", "omega_p_source", *sizes, *flags]]
    dataset = stack(parts, ("material",)).assign(inherited).assign(_measurements(measured))
    return stamp(dataset, dataset.attrs, damping.attrs)
