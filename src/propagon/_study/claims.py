"""The paper's claims beside our numbers. A material's `paper` entry says what is claimed of it."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from propagon._records.store import stamp
from propagon._study import verdicts
from propagon._study.tables import plus_minus
from propagon._study.verdicts import UNDETERMINED

#: The standard error of measured values that were read off a curve.
_MEASUREMENT_ERROR = 0.03


class _Row(NamedTuple):
    statement: str
    paper: str
    ours: str
    criterion: str
    verdict: str


def _length(nanometres: float) -> str:
    unit, scale = next(u for u in (("mm", 1e6), ("µm", 1e3), ("nm", 0)) if nanometres >= u[1])
    return f"{float(f'{nanometres / max(scale, 1):.2g}'):g} {unit}"


def _levelling(log_value: float, log_error: float) -> str:
    """The search for this thickness stops at 1 nm, so that value is a bound."""
    if not np.isfinite(log_value):
        return "unknown"
    bound = " or less" * (log_value == 0)
    return f"{_length(10**log_value)}{bound}, to a factor of {10**log_error:.1f}"


def _density(glasses: xr.Dataset, claimed: float) -> _Row:
    density, atoms = (x.values.ravel() for x in xr.broadcast(glasses.density, glasses["size"]))
    density, atoms = density[np.isfinite(density)], atoms[np.isfinite(density)]
    mean = np.average(density, weights=atoms)
    scatter = np.average((density - mean) ** 2, weights=atoms)
    error = np.sqrt(scatter / (len(density) - 1)) if len(density) > 1 else np.nan
    verdict = verdicts.in_band(mean, error, 0.99 * claimed, 1.01 * claimed, 0.01 * claimed)
    return _Row("density (g/cm³)", f"{claimed}", plus_minus(mean, error, 3), "within 1%", verdict)


def _exponent(law: xr.Dataset) -> _Row:
    value, error = float(law.exponent), float(law.exponent_error)
    # Eq. 12 has already bent to ω³ at the crossover.
    low = 3.0 if np.isfinite(law.crossover) else 3.5
    ours, verdict = plus_minus(value, error, 1), verdicts.in_band(value, error, low, 4.5, 1.0)
    if law.exponent_undetermined:
        ours, verdict = f"{ours}, from too few shells", UNDETERMINED
    statement = (
        f"exponent of Γ°, {law.branch.item()}, below {float(law.exponent_window):.3g} rad/ps"
    )
    return _Row(statement, "4", ours, f"{low:g} to 4.5", verdict)


def _crossover(law: xr.Dataset, claimed: float | None) -> _Row:
    low, high, omega_p = float(law.crossover_low), float(law.crossover_high), float(law.omega_p)
    fitted = bool(np.isfinite(law.crossover_error))
    bounds = [f"above {low:.1f}"] * (low > 0) + [f"below {high:.1f}"] * (high < np.inf)
    ours = " and ".join(bounds) or "no bound"
    if fitted:
        ours = plus_minus(float(law.crossover), float(law.crossover_error), 1)
    if claimed:
        criterion, verdict = "within 25%", verdicts.crossover_near(low, high, fitted, claimed)
    else:
        criterion = f"none below {0.75 * omega_p:.1f}"
        verdict = verdicts.no_crossover(low, high, omega_p)
    statement = f"ω⁴ → ω² crossover, {law.branch.item()} (rad/ps)"
    verdict = UNDETERMINED if law.law_extrapolated else verdict
    return _Row(statement, f"{claimed or 'none'}", ours, criterion, verdict)


def _haydock(damping: xr.Dataset, epsilon: float) -> Iterator[_Row]:
    dense = damping.sel(size=int(damping.diagonalised_size))
    gap = float((abs(dense.damping - dense.damping_modes) / (dense.damping_modes + epsilon)).max())
    yield _Row(
        f"Haydock equals diagonalisation ({int(dense['size']):,} atoms)",
        "equal",
        f"worst shell off by {gap:.1%}",
        "within 5% of Γ + ε",
        verdicts.in_band(gap, 0.0, 0.0, 0.05, 0.0),
    )
    big = damping.sel(size=int(damping.largest_size))
    steps = big.steps_needed.where(big.omega_peak <= big.law_window).values
    steps = steps[np.isfinite(steps)]
    median = float(np.median(steps)) if len(steps) else np.nan
    # Γ is looked at after every 30% more steps, and first after 200.
    yield _Row(
        f"Lanczos steps needed, median of the fitted shells ({int(big['size']):,} atoms)",
        "about 200",
        plus_minus(median, 0.13 * median, 0),
        "300 or fewer",
        verdicts.in_band(median, 0.13 * median, 0, 300, 100),
    )


def _approach(finite: xr.Dataset, bulk: xr.Dataset) -> _Row:
    """The mean relative distance of κ_P(η) from Eq. 11, for η from 0.01 to 1 rad/ps."""
    finite = finite.sel(temperature=500, method="nearest").sel(eta=slice(0.01, 1.0))
    limit = bulk.kappa_infinite_size.sel(temperature=finite.temperature, eta=finite.eta)
    distance = abs(finite.kappa_af_propagon / limit - 1).mean("eta", skipna=False)
    by_size = {int(n): d for n in finite["size"] if len(d := distance.sel(size=n).dropna("seed"))}
    ends = [by_size[n].values for n in (min(by_size), max(by_size))] if by_size else []
    errors = [d.std(ddof=1) / np.sqrt(len(d)) if len(d) > 1 else np.nan for d in ends]
    verdict = UNDETERMINED
    if len(by_size) > 1:
        verdict = verdicts.shrinks(ends[0].mean(), ends[1].mean(), float(np.linalg.norm(errors)))
    ours = " → ".join(
        f"{plus_minus(100 * d.mean(), 100 * error, 0, '%')} at {n:,}"
        for n, d, error in zip(
            sorted(by_size)[:1] + sorted(by_size)[1:][-1:], ends, errors, strict=False
        )
    )
    statement = "AF κ_P approaches the infinite-size curve"
    return _Row(statement, "yes", ours, "its mean distance shrinks with size", verdict)


def _unbounded(damping: xr.Dataset) -> _Row:
    """Eq. 11 diverges by construction, so the test is on the measured exponent."""
    known = damping.exponent.where(damping.exponent_undetermined == 0)
    pairs = list(zip(known.values.tolist(), damping.exponent_error.values.tolist(), strict=True))
    ours = ", ".join(
        f"{branch}: {plus_minus(*pair, 1)}"
        for branch, pair in zip(damping.branch.values, pairs, strict=True)
    )
    statement = "harmonic κ grows without bound with thickness"
    return _Row(
        statement, "yes", f"exponent {ours}", "an exponent of 3 or more", verdicts.diverges(pairs)
    )


def _bulk_claims(bulk: xr.Dataset, claims: Mapping[str, Any]) -> Iterator[_Row]:
    if band := claims.get("levels_off_nm"):
        hot = bulk.sel(temperature=500, method="nearest")
        value, error = float(hot.log_levelling_thickness), float(hot.log_levelling_thickness_error)
        yield _Row(
            f"thickness with 95% of the anharmonic bulk κ, {float(hot.temperature):g} K",
            claims.get("levels_off", ""),
            _levelling(value, error),
            f"{_length(band[0])} to {_length(band[1])}",
            verdicts.in_band(value, error, np.log10(band[0]) or -np.inf, np.log10(band[1]), 0.5),
        )
    if "propagons_matter" in claims:
        room = bulk.sel(temperature=300, method="nearest")
        value, error = float(room.propagon_share), float(room.propagon_share_error)
        matter = claims["propagons_matter"]
        yield _Row(
            f"propagons' share of the bulk κ, {float(room.temperature):g} K",
            "significant" if matter else "marginal",
            plus_minus(100 * value, 100 * error, 0, "%"),
            "30% or more" if matter else "15% or less",
            verdicts.in_band(value, error, *((0.3, np.inf) if matter else (-np.inf, 0.15)), 0.05),
        )


def _against_measurement(bulk: xr.Dataset, name: str) -> Iterator[_Row]:
    for index in np.flatnonzero(
        (bulk.measured_material == name) & np.isinf(bulk.measured_thickness)
    ):
        table = bulk.isel(table=index).dropna("point")
        measured_k, temperature_k = table.measured_kappa.values, table.measured_temperature.values
        ours_k, error_k = (
            np.exp(
                np.interp(
                    np.log(temperature_k), np.log(bulk.temperature), np.log(x), np.nan, np.nan
                )
            )
            for x in (bulk.kappa_bulk.values, bulk.kappa_bulk_error.values)
        )
        for span, inside_k in (("below", temperature_k < 150), ("from", temperature_k >= 150)):
            deviation_k = np.where(inside_k, ours_k / measured_k - 1, np.nan)
            if np.isfinite(deviation_k).any():
                k = np.nanargmax(np.abs(deviation_k))
                error = float(np.hypot(error_k[k] / measured_k[k], _MEASUREMENT_ERROR))
                yield _Row(
                    f"bulk κ matches {table.measured_label.item()}, {span} 150 K (worst point)",
                    f"measured {measured_k[k]:.2f} at {temperature_k[k]:g} K",
                    plus_minus(ours_k[k], error_k[k], 2),
                    "within 15%",
                    verdicts.in_band(deviation_k[k], error, -0.15, 0.15, 0.15),
                )


def _rows(
    name: str, claims: Mapping[str, Any], datasets: Mapping[str, xr.Dataset]
) -> Iterator[_Row]:
    glasses, damping, finite, bulk = (
        datasets[key].sel(material=name) for key in ("glasses", "damping", "conductivity", "bulk")
    )
    branches = [damping.sel(branch=branch) for branch in damping.branch.values]
    crossover = None if claims.get("crossover") == "none" else claims.get("crossover")
    if "density" in claims:
        yield _density(glasses, claims["density"])
    yield from map(_exponent, branches)
    if "crossover" in claims:
        yield from (_crossover(law, crossover) for law in branches)
    yield from _haydock(damping, float(datasets["damping"].broadening))
    yield _approach(finite, bulk)
    yield _unbounded(damping)
    # A bulk value whose transverse law has no data under it settles nothing.
    unsupported = bool(damping.law_extrapolated.sel(branch="T"))
    for row in (*_bulk_claims(bulk, claims), *_against_measurement(bulk, name)):
        yield row._replace(verdict=UNDETERMINED) if unsupported else row


def judge(
    datasets: Mapping[str, xr.Dataset], claimed: Mapping[str, Mapping[str, Any] | None]
) -> xr.Dataset:
    """`datasets` holds glasses, damping, conductivity and bulk; `claimed` is by material."""
    rows = [
        (datasets["damping"].label.sel(material=name).item(), *row)
        for name, claims in claimed.items()
        for row in _rows(name, claims or {}, datasets)
    ]
    columns = zip(("claim_material", *_Row._fields), zip(*rows, strict=True), strict=True)
    dataset = xr.Dataset({name: ("claim", list(column)) for name, column in columns})
    return stamp(dataset, datasets["bulk"].attrs, paper=claimed)
