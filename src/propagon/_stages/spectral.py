"""What the conductivity of one glass holds, by whichever method it came."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid

from propagon._core.arrays import Array
from propagon._core.units import W_PER_M_K
from propagon._records.variables import labelled
from propagon._vibrations import density
from propagon._vibrations.linewidths import Linewidths
from propagon._vibrations.statistics import thermal

#: The broadenings among which the plateau is sought, over the top of the band.
_SCAN = 1e-4 * 2.0 ** np.arange(9)
#: One Å²/ps in mm²/s.
_MM2_PER_S = 0.01
#: Below this share of its peak, the density of states is too thin to give a diffusivity.
_THIN = 1e-3
#: Neighbours in the scan that make a plateau; they span a factor of 4 in η.
_PLATEAU = 3
_NAMES = "kappa_af", "kappa_af_spacing", "kappa_af_scan", "kappa_qhgk"


@dataclass(frozen=True)
class Broadenings:
    """The η that were asked for, the level spacing, and the scan, in the order of `summed_e`."""

    asked_e: Array
    spacing: float
    scan_e: Array

    @classmethod
    def of(
        cls, omega_l: Array, count_l: Array, etas: Sequence[float] | None, scan: bool
    ) -> "Broadenings":
        spacing = density.level_spacing(omega_l, count_l)
        scan_e = density.band_top(omega_l, count_l) * _SCAN[: None if scan else 0]
        return cls(np.array(etas or [spacing], float), spacing, scan_e)

    @property
    def summed_e(self) -> Array:
        return np.concatenate([self.asked_e, [self.spacing], self.scan_e])

    def variables(self, suffix: str, values_te: Array, *dims: str) -> dict[str, Any]:
        """An AF quantity, given by temperature, `summed_e` and `dims`, under its three names."""
        count = len(self.asked_e)
        parts = {
            "kappa_af": (values_te[:, :count], ("temperature", "eta", *dims)),
            "kappa_af_spacing": (values_te[:, count], ("temperature", *dims)),
            "kappa_af_scan": (values_te[:, count + 1 :], ("temperature", "scan", *dims)),
        }
        return {k + suffix: xr.DataArray(x, dims=d) for k, (x, d) in parts.items() if x.size}

    def record(self, temperature_t: Array) -> xr.Dataset:
        record = xr.Dataset(
            {"level_spacing": self.spacing}, {"temperature": temperature_t, "eta": self.asked_e}
        )
        return record.assign(eta_scan=("scan", self.scan_e)) if len(self.scan_e) else record


def width_draws(widths: Linewidths, temperature_t: Array, classical: bool) -> Array:
    """γ by draw, temperature and mode. Classical widths are those of the limit of high T."""
    if not classical:
        return widths.draws_at(temperature_t)
    hot_t = widths.grid_t[-1:]
    return widths.draws_at(hot_t) * (temperature_t / hot_t)[:, None]


def spectral_record(
    omega_l: Array,
    count_zl: Array,
    elements: Sequence[str],
    even_tl: Array,
    temperature_t: Array,
    classical: bool,
    volume: float,
    spacing_l: Array | float = 0.0,
) -> xr.Dataset:
    """From each level's count of modes by element, and its even share of κ."""
    count_l = count_zl.sum(axis=0)
    frequency_w, shape_lw = density.smearing(omega_l, count_l, spacing_l)
    dos_zw, spectral_tw = count_zl @ shape_lw / count_l.sum(), even_tl @ shape_lw
    dos_w = dos_zw.sum(axis=0)
    capacity_tw = thermal(omega_l, temperature_t, classical).capacity_tm * count_l @ shape_lw
    known_tw = (dos_w > _THIN * dos_w.max()) & (capacity_tw > 1e-25)
    per_capacity_tw = spectral_tw / np.where(known_tw, capacity_tw, np.nan)
    dims = "temperature", "frequency"
    return xr.Dataset(
        {
            "dos": ("frequency", dos_w),
            "dos_element": (("element", "frequency"), dos_zw),
            "diffusivity": (dims, per_capacity_tw * volume / W_PER_M_K * _MM2_PER_S),
            "kappa_spectral": (dims, spectral_tw),
            "kappa_cumulative": (dims, cumulative_trapezoid(spectral_tw, frequency_w, initial=0)),
        },
        {"frequency": frequency_w, "element": list(elements)},
    )


def up_to(sample: xr.Dataset, name: str, omega: float) -> xr.DataArray:
    """The variable `name`, which accumulates over the modes or the levels, at a frequency.

    With no mode below it, this is the lowest mode's entry: zero, as it has no partner below.
    """
    if "mode" in sample[name].dims:
        last = max(int(np.searchsorted(sample.omega.values, omega)) - 1, 0)
        return sample[name].isel(mode=last, drop=True)
    place = np.interp(omega, sample.level_omega, np.arange(sample.sizes["level"]))
    low, high = (sample[name].isel(level=int(f(place)), drop=True) for f in (np.floor, np.ceil))
    return low + (place % 1) * (high - low)


def plateau(diffusons_te: Array) -> tuple[Array, Array]:
    """By temperature: where in the scan κ_D depends least on η, and its spread around there."""
    runs_tei = np.lib.stride_tricks.sliding_window_view(diffusons_te, _PLATEAU, axis=1)
    spread_te = np.ptp(runs_tei, axis=2)
    flattest_t = (spread_te / np.maximum(runs_tei.mean(axis=2), 1e-300)).argmin(axis=1)
    return flattest_t + _PLATEAU // 2, spread_te[np.arange(len(flattest_t)), flattest_t]


def split_at(sample: xr.Dataset, omega_p: float) -> xr.Dataset:
    """Add κ_P, from the pairs with both modes below `omega_p`, and κ_D, from all others."""
    sample = sample.assign(omega_p=omega_p)
    for name in (name for name in _NAMES if name in sample):
        part = up_to(sample, f"{name}_cumulative", omega_p)
        sample[f"{name}_propagon"], sample[f"{name}_diffuson"] = part, sample[name] - part
        for side, stored in (("propagon", "cumulative"), ("diffuson", "remainder")):
            if f"{name}_{stored}_error" in sample:
                sample[f"{name}_{side}_error"] = up_to(sample, f"{name}_{stored}_error", omega_p)
    if "kappa_af_scan" in sample:
        middle_t = xr.DataArray(
            plateau(sample.kappa_af_scan_diffuson.values)[0], dims="temperature"
        )
        sample["kappa_af_plateau"] = sample.kappa_af_scan.isel(scan=middle_t)
    return labelled(sample)
