"""The plots of `propagon kappa` and `propagon damping`."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from propagon._figures import style


def _title(result: xr.Dataset) -> str:
    return f"{style.plain(result.attrs.get('source', 'glass'))}, {int(result['size']):,} atoms"


def kappa(result: xr.Dataset) -> Figure:
    figure, ((ax,),) = style.panels(1, 1)
    result = result.sortby("temperature")
    for i, eta in enumerate(result.eta.values):
        label = rf"AF, $\eta$ = {eta:.3g} rad/ps"
        ax.plot(
            result.temperature, result.kappa_af[:, i], "s--", color=style.colour(i), label=label
        )
    if "kappa_qhgk" in result:
        ax.errorbar(
            result.temperature, result.kappa_qhgk, result.kappa_qhgk_error, fmt="ko-", label="QHGK"
        )
    ax.set(xlabel="$T$ (K)", ylabel=rf"$\kappa$ {style.KAPPA_UNIT}")
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    ax.legend(**style.LEGEND)
    style.heading(ax, _title(result))
    return figure


def damping(result: xr.Dataset) -> Figure:
    figure, ((spectra, widths),) = style.panels(1, 2)
    for branch, look in style.BRANCH_STYLE.items():
        one = result.sel(branch=branch)
        for spectrum_w in one.vdsf.dropna("q").values[:3]:
            spectra.plot(result.frequency, spectrum_w, color=look["color"], linewidth=1)
        style.draw_damping(widths, one, label=f"{branch}: {float(one.sound_speed):.0f} m/s", **look)
    top = 1.3 * np.nanmax(result.omega_peak[:, :3])
    spectra.set(xlabel=r"$\omega$ (rad/ps)", ylabel="$S$ (ps)", xlim=(0, top), ylim=(0, None))
    style.heading(spectra, _title(result), f"lowest three shells, ε = {result.broadening:g} rad/ps")
    style.damping_axes(widths, result)
    style.heading(widths, "harmonic damping", "half widths, ε taken off")
    widths.legend(**style.LEGEND)
    return figure
