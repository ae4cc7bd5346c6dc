"""Figs. 2 and 6."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from propagon._figures import style


def fig2_damping(damping: xr.Dataset) -> Figure:
    figure, (axes,) = style.panels(1, damping.sizes["material"], 4.3)
    for ax, material in zip(axes, style.materials(damping), strict=True):
        peaks = material.sel(size=int(material.largest_size))
        for branch, look in style.BRANCH_STYLE.items():
            one = peaks.sel(branch=branch)
            style.draw_damping(ax, one, label=branch, **look)
            law = one.law_damping.sel(frequency=slice(0, float(one.law_window)))
            ax.plot(law.frequency, law, color=look["color"], linewidth=0.9, alpha=0.7)
        style.damping_axes(ax, peaks)
        # The guides pass a little above the lowest and the highest transverse point.
        points = peaks.sel(branch="T").dropna("shell", subset=["damping"])
        omega_w = np.array(ax.get_xlim())
        for power, line, k in ((4, "-", 0), (2, "--", -1)):
            guide_w = (
                1.8 * float(points.damping[k]) * (omega_w / float(points.omega_peak[k])) ** power
            )
            ax.plot(omega_w, guide_w, line, color="0.55", linewidth=1, label=rf"$\omega^{power}$")
        ax.plot([], [], "k-", linewidth=0.9, label="fitted law")
        ax.legend(loc="lower right", **style.LEGEND)
        sources = style.sample_text(material, material.largest_size)
        style.heading(
            ax, style.plain(material.label.item()), sources, style.harmonic_caveats(material)
        )
    return figure


def fig6_haydock(damping: xr.Dataset) -> Figure:
    figure, axes = style.panels(2, damping.sizes["material"], 3.2)
    for column, material in zip(axes.T, style.materials(damping), strict=True):
        peaks = material.sel(size=int(material.diagonalised_size))
        for ax, (branch, name) in zip(
            column, (("T", "transverse"), ("L", "longitudinal")), strict=True
        ):
            one = peaks.sel(branch=branch)
            for kind, label, look in (
                ("", "Haydock", {"fmt": "o", "color": "#E69F00", "markersize": 7}),
                ("_modes", "diagonalisation", {"fmt": "x", "color": "#0099B4", "markersize": 6}),
            ):
                spread = one[f"damping{kind}_sample_std"].fillna(0)
                points = one[f"omega_peak{kind}"], one[f"damping{kind}"], spread
                ax.errorbar(*points, elinewidth=0.8, label=label, **look)
            style.damping_axes(ax, one)
            ax.legend(loc="lower right", **style.LEGEND)
            sources = style.sample_text(material, peaks["size"]) + "; bars: deviation over seeds"
            style.heading(ax, f"{style.plain(material.label.item())}, {name}", sources)
    return figure
