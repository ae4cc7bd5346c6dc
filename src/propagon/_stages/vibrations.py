"""From force constants to the conductivity, by the modes."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from propagon._records import codecs
from propagon._records.store import stamp
from propagon._records.variables import labelled
from propagon._sound.overlaps import sound_average
from propagon._sound.waves import BRANCHES
from propagon._transport.finite import conductivity
from propagon._vibrations.modes import mean_level_spacing, normal_modes


def modes_stage(second: xr.Dataset) -> xr.Dataset:
    modes = normal_modes(codecs.second_order_from(second))
    return stamp(codecs.modes_record(modes), second.attrs)


def conductivity_stage(
    second: xr.Dataset,
    modes: xr.Dataset,
    widths: xr.Dataset | None,
    temperatures: Sequence[float],
    etas: Sequence[float] | None,
) -> xr.Dataset:
    """κ_AF at each η and at the mean level spacing, and with `widths` κ_QHGK."""
    vibrations = codecs.modes_from(modes)
    omega_m, temperature_t = vibrations.omega_m, np.array(temperatures, float)
    spacing = mean_level_spacing(omega_m)
    summed_e = np.array([*(etas or ()), spacing], float)
    eta_e = summed_e[:-1] if etas else summed_e
    gamma_dtm = None if widths is None else codecs.linewidths_from(widths).draws_at(temperature_t)
    kappa = conductivity(
        codecs.second_order_from(second), vibrations, temperature_t, summed_e, gamma_dtm
    )
    cumulative_tem = kappa.af_tem.cumsum(axis=2)
    asked_tem, spacing_tm = cumulative_tem[:, : len(eta_e)], cumulative_tem[:, -1]
    record = xr.Dataset(
        {
            "omega": ("mode", omega_m),
            "level_spacing": spacing,
            "kappa_af": (("temperature", "eta"), asked_tem[..., -1]),
            "kappa_af_cumulative": (("temperature", "eta", "mode"), asked_tem),
            "kappa_af_spacing": ("temperature", spacing_tm[:, -1]),
            "kappa_af_spacing_cumulative": (("temperature", "mode"), spacing_tm),
        },
        {"temperature": temperature_t, "eta": eta_e, "mode": np.arange(len(omega_m))},
        {"linewidths": "none" if widths is None else widths.linewidths},
    )
    if widths is not None and gamma_dtm is not None and kappa.qhgk_tm is not None:
        gamma_tm, weight_bkm = gamma_dtm.mean(axis=0), widths.sound_weight.values
        record = record.assign_coords(branch=list(BRANCHES)).assign(
            gamma=(("temperature", "mode"), gamma_tm),
            gamma_exact=("mode", widths.gamma_exact.values),
            kappa_qhgk=("temperature", kappa.qhgk_tm.sum(axis=1)),
            kappa_qhgk_error=("temperature", kappa.qhgk_error_t),
            kappa_qhgk_cumulative=(("temperature", "mode"), kappa.qhgk_tm.cumsum(axis=1)),
            sound_omega=(("branch", "low_shell"), sound_average(weight_bkm, omega_m)),
            sound_gamma=(
                ("temperature", "branch", "low_shell"),
                sound_average(weight_bkm, gamma_tm),
            ),
        )
    return stamp(record, (second if widths is None else widths).attrs)


def last_propagon(sample: xr.Dataset, omega_p: float) -> int:
    """The mode at which a cumulative κ is κ_P.

    With no mode below `omega_p` it is the lowest, whose entry is zero as it has no partner below.
    """
    return max(int(np.searchsorted(sample.omega.values, omega_p)) - 1, 0)


def split_at(sample: xr.Dataset, omega_p: float) -> xr.Dataset:
    """Add κ_P, from the pairs with both modes below `omega_p`, and κ_D, from all others."""
    sample = sample.assign(omega_p=omega_p)
    for name in ("kappa_af", "kappa_af_spacing", "kappa_qhgk"):
        if name in sample:
            part = sample[f"{name}_cumulative"].isel(mode=last_propagon(sample, omega_p), drop=True)
            sample[f"{name}_propagon"], sample[f"{name}_diffuson"] = part, sample[name] - part
    return labelled(sample)
