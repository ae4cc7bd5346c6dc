"""The paper's claims beside our numbers. A material's `paper` entry says what is claimed of it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from propagon._base.arrays import Array
from propagon._paper import verdicts
from propagon._paper.damping_claims import damping_claims
from propagon._paper.tables import plus_minus
from propagon._paper.verdicts import UNDETERMINED, Row
from propagon._pipeline.datasets.store import stamp
from propagon._pipeline.gather.bulk import by_each_source, source_text

#: The standard error of measured values that were read off a curve.
_MEASUREMENT_ERROR = 0.03


def _length(nanometres: float) -> str:
    unit, scale = next(u for u in (("mm", 1e6), ("µm", 1e3), ("nm", 0)) if nanometres >= u[1])
    return f"{float(f'{nanometres / max(scale, 1):.2g}'):g} {unit}"


def _levelling(log_value: float, log_low: float, log_high: float) -> str:
    """The search for this thickness stops at 1 nm, so that value is a bound."""
    if not np.isfinite([log_value, log_low, log_high]).all():
        return "unknown"
    bound = " or less" * (log_value == 0)
    value, low, high = (_length(10 ** max(x, 0)) for x in (log_value, log_low, log_high))
    return f"{value}{bound}" + f" ({low} to {high})" * (low != high)


def _ends(one: xr.Dataset, name: str) -> tuple[float, float, float]:
    return float(one[name]), float(one[f"{name}_low"]), float(one[f"{name}_high"])


def _density(glasses: xr.Dataset, claimed: float) -> Row:
    density, atoms = (x.values.ravel() for x in xr.broadcast(glasses.density, glasses["size"]))
    density, atoms = density[np.isfinite(density)], atoms[np.isfinite(density)]
    mean = np.average(density, weights=atoms)
    scatter = np.average((density - mean) ** 2, weights=atoms)
    error = np.sqrt(scatter / (len(density) - 1)) if len(density) > 1 else np.nan
    verdict = verdicts.in_band(mean, error, 0.99 * claimed, 1.01 * claimed, 0.01 * claimed)
    ours = plus_minus(mean, np.maximum(error, 0.001), 3)  # two glasses may agree by chance
    return Row("density (g/cm³)", f"{claimed}", ours, "within 1%", verdict)


def _haydock(damping: xr.Dataset, epsilon: float) -> Iterator[Row]:
    dense = damping.sel(size=int(damping.diagonalised_size))
    gap = float((abs(dense.damping - dense.damping_modes) / (dense.damping_modes + epsilon)).max())
    yield Row(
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
    yield Row(
        f"Lanczos steps needed, median of the fitted shells ({int(big['size']):,} atoms)",
        "about 200",
        plus_minus(median, 0.13 * median, 0),
        "300 or fewer",
        verdicts.in_band(median, 0.13 * median, 0, 300, 100),
    )


def _approach(finite: xr.Dataset, bulk: xr.Dataset, damping: xr.Dataset) -> Row:
    """The mean relative distance of κ_P(η) from Eq. 11, for η from 0.01 to 1 rad/ps."""
    finite = finite.sel(temperature=500, method="nearest").sel(eta=slice(0.01, 1.0))
    limit = bulk.kappa_infinite_size.sel(temperature=finite.temperature, eta=finite.eta)
    distance = abs(finite.kappa_af_propagon / limit - 1).mean("eta", skipna=False)
    by_size = {int(n): d for n in finite["size"] if len(d := distance.sel(size=n).dropna("seed"))}
    ours, verdict = "unknown", UNDETERMINED
    if by_size:
        first, last = (by_size[n].values for n in (min(by_size), max(by_size)))
        # Eq. 11 goes as B^(-3/4) at most.
        of_law = 0.75 * float(
            (damping.quartic_coefficient_error / damping.quartic_coefficient).max()
        )
        ratio = (finite.kappa_af_propagon / limit).sel(size=max(by_size)).mean()
        of_seeds = last.std(ddof=1) / np.sqrt(len(last)) if len(last) > 1 else 0.0
        error = float(np.hypot(of_seeds, of_law * ratio))
        ours = (
            f"{plus_minus(100 * last.mean(), 100 * error, 0, '%')} away at {max(by_size):,} atoms"
        )
    if len(by_size) > 1:
        ours += f", from {first.mean():.0%} at {min(by_size):,}"
        verdict = verdicts.converges(first.mean(), last.mean(), error)
    statement = "AF κ_P approaches the infinite-size curve"
    return Row(statement, "yes", ours, "within 15% at the largest size", verdict)


def _levelling_off(bulk: xr.Dataset, claims: Mapping[str, Any]) -> Iterator[Row]:
    band = claims["levels_off_nm"]
    for temperature in np.unique(bulk.temperature.sel(temperature=[300, 500], method="nearest")):
        one = bulk.sel(temperature=temperature)
        ends, flagged = _ends(one, "log_levelling_thickness"), bool(one.anharmonic_unreliable.any())
        verdict = verdicts.in_range(*ends, (np.log10(band[0]) or -np.inf, np.log10(band[1])), 0.5)
        yield Row(
            f"thickness with 95% of the anharmonic bulk κ, {temperature:g} K",
            claims.get("levels_off", ""),
            _levelling(*ends) + ", from an A that is not known" * flagged,
            f"{_length(band[0])} to {_length(band[1])}",
            UNDETERMINED if flagged else verdict,
        )


def _propagon_share(bulk: xr.Dataset, matter: bool) -> Row:
    room = bulk.sel(temperature=300, method="nearest")
    value, low, high = _ends(room, "propagon_share")
    return Row(
        f"propagons' share of the bulk κ, {float(room.temperature):g} K",
        "significant" if matter else "marginal",
        f"{value:.0%} ({max(low, 0):.0%} to {min(high, 1):.0%})",
        "30% or more" if matter else "15% or less",
        verdicts.in_range(value, low, high, (0.3, np.inf) if matter else (-np.inf, 0.15), 0.05),
    )


def _matches(
    subject: str, curves_3t: Array, temperature_t: Array, source: str, points: tuple[Array, ...]
) -> Iterator[Row]:
    """Our value, low and high against the T, value, low and high of `points`, at the worst one."""
    temperature_k, theirs_k, theirs_low_k, theirs_high_k = points
    ours_k, low_k, high_k = (
        np.exp(np.interp(np.log(temperature_k), np.log(temperature_t), np.log(x_t), np.nan, np.nan))
        for x_t in np.maximum(curves_3t, 1e-300)
    )
    for span, inside_k in (("below", temperature_k < 150), ("from", temperature_k >= 150)):
        ratio_k = np.where(inside_k, ours_k / theirs_k, np.nan)
        if np.isfinite(ratio_k).any():
            k = np.nanargmax(np.abs(ratio_k - 1))
            down = np.hypot(np.log(low_k / ours_k), np.log(theirs_high_k / theirs_k))[k]
            up = np.hypot(np.log(high_k / ours_k), np.log(theirs_low_k / theirs_k))[k]
            ends = ratio_k[k] * np.exp([0.0, -down, up])
            yield Row(
                f"{subject} matches {source}, {span} 150 K (worst point)",
                f"{theirs_k[k]:.2f} at {temperature_k[k]:g} K",
                f"{ours_k[k]:.2f} ({low_k[k]:.2f} to {high_k[k]:.2f})",
                "within 15%",
                verdicts.in_range(ends[0], ends[1], ends[2], (0.85, 1.15), 0.15),
            )


def _against_measurement(subject: str, curves_3t: Array, bulk: xr.Dataset) -> Iterator[Row]:
    own = (bulk.measured_material == bulk.material) & np.isinf(bulk.measured_thickness)
    for table in (bulk.isel(table=index).dropna("point") for index in np.flatnonzero(own)):
        measured_3k = np.outer(
            1 + 2 * _MEASUREMENT_ERROR * np.array([0, -1, 1]), table.measured_kappa
        )
        points = table.measured_temperature.values, *measured_3k
        yield from _matches(
            subject, curves_3t, bulk.temperature.values, table.measured_label.item(), points
        )


def _bulk_curves(bulk: xr.Dataset) -> Array:
    return np.array([bulk[f"kappa_bulk{end}"] for end in ("", "_low", "_high")])


def _finite_af(finite: xr.Dataset, bulk: xr.Dataset, atoms: int) -> Iterator[Row]:
    """The size nearest to `atoms`, at the η of its plateau."""
    sizes = finite["size"].values[finite.seeds.values > 0]
    one = finite.sel(size=sizes[np.abs(np.log(sizes / atoms)).argmin()])
    size, mean_t, temperature_t = (
        int(one["size"]),
        one.kappa_af_plateau_mean.values,
        bulk.temperature.values,
    )
    scatter_t = np.fmax(one.kappa_af_plateau_std.values, mean_t / np.sqrt(size))
    curves_3t = mean_t + np.outer([0, -2, 2], scatter_t / np.sqrt(int(one.seeds)))
    subject = f"finite AF of {size:,} atoms"
    for row in (
        *_matches(
            subject,
            curves_3t,
            temperature_t,
            f"bulk QHGK with {source_text(bulk)}",
            (temperature_t, *_bulk_curves(bulk)),
        ),
        *_against_measurement(subject, curves_3t, bulk),
    ):
        yield row if 0.5 <= size / atoms <= 2 else row._replace(verdict=UNDETERMINED)


def _bulk_claims(bulk: xr.Dataset, claims: Mapping[str, Any]) -> Iterator[Row]:
    if "levels_off_nm" in claims:
        yield from _levelling_off(bulk, claims)
    if "propagons_matter" in claims:
        yield _propagon_share(bulk, claims["propagons_matter"])
    yield from _against_measurement("bulk κ", _bulk_curves(bulk), bulk)


def _rows(
    name: str, claims: Mapping[str, Any], datasets: Mapping[str, xr.Dataset]
) -> Iterator[Row]:
    glasses, damping, finite, bulk = (
        datasets[key].sel(material=name) for key in ("glasses", "damping", "conductivity", "bulk")
    )
    if "density" in claims:
        yield _density(glasses, claims["density"])
    yield from damping_claims(damping, claims)
    yield from _haydock(damping, float(datasets["damping"].broadening))
    yield _approach(finite, bulk, damping)
    # A bulk value whose transverse law has no data under it settles nothing.
    unsupported = bool(damping.law_extrapolated.sel(branch="T"))
    for one in by_each_source(bulk):
        for row in _bulk_claims(one, claims):
            row = row._replace(statement=f"{row.statement}; {source_text(one)}")
            yield row._replace(verdict=UNDETERMINED) if unsupported else row
    if "finite_af_matches_at" in claims:
        yield from _finite_af(finite, bulk, claims["finite_af_matches_at"])


def judge(
    datasets: Mapping[str, xr.Dataset], claimed: Mapping[str, Mapping[str, Any] | None]
) -> xr.Dataset:
    """`datasets` holds glasses, damping, conductivity and bulk; `claimed` is by material."""
    rows = [
        (datasets["damping"].label.sel(material=name).item(), *row)
        for name, claims in claimed.items()
        for row in _rows(name, claims or {}, datasets)
    ]
    columns = zip(("claim_material", *Row._fields), zip(*rows, strict=True), strict=True)
    dataset = xr.Dataset({name: ("claim", list(column)) for name, column in columns})
    return stamp(dataset, datasets["bulk"].attrs, paper=claimed)
