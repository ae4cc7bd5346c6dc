"""Figs. 2 and 6."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from propagon._paper.figures import style

_DEBYE = "$cQ$ (rad/ps)"


def _draw_band(ax: Axes, law: xr.Dataset, power: int) -> None:
    """The strain spectrum as a line in a band of one error; paler beyond the window of its fit."""
    law = law[["harmonic_damping", "harmonic_damping_error", "bin_frequency", "window_bins"]]
    law = law.dropna("bin")
    omega_w, inside = law.bin_frequency.values, int(law.window_bins)
    for branch, look in style.BRANCH_STYLE.items():
        one = law.sel(branch=branch)
        value_w = one.harmonic_damping.values / omega_w**power
        factor_w = np.exp(one.harmonic_damping_error / one.harmonic_damping).values
        for part, alpha in ((slice(inside), 0.3), (slice(max(inside - 1, 0), None), 0.1)):
            ends = value_w[part] / factor_w[part], value_w[part] * factor_w[part]
            ax.fill_between(omega_w[part], *ends, color=look["color"], alpha=alpha, linewidth=0)
        ax.plot(omega_w[:inside], value_w[:inside], "+", color=look["color"], markersize=5)


def draw_strain(ax: Axes, law: xr.Dataset, power: int) -> None:
    """The strain spectrum over ω to that power, and Bω⁴ across the window of its fit."""
    omega_w, top = law.frequency.values, float(law.strain_window)
    for branch, look in style.BRANCH_STYLE.items():
        one = law.sel(branch=branch)
        points_3w = np.array([omega_w, one.harmonic_damping, one.harmonic_damping_error])
        points_3w[1:] /= omega_w**power
        shown = {"linestyle": "", "markersize": 4, "elinewidth": 0.8, **look}
        ax.errorbar(*points_3w[:, omega_w <= top], label=branch, **shown)
        ax.errorbar(*points_3w[:, omega_w > top], alpha=0.35, **shown)
        ends = np.array([omega_w[0] / 1.15, top])
        fitted = float(one.quartic_coefficient) * ends ** (4 - power)
        ax.plot(ends, fitted, color=look["color"], linewidth=0.9)


def _draw_law(ax: Axes, peaks: xr.Dataset, power: int) -> None:
    """Γ over (cQ) to that power: the points, the fitted law and the static Bω⁴."""
    omega_w = np.array([peaks.omega_debye.min() / 1.3, peaks.omega_debye.max() * 1.3])
    for branch, look in style.BRANCH_STYLE.items():
        one = peaks.sel(branch=branch)
        omega = one.omega_debye
        scaled = one.assign(
            omega_peak=omega, **{n: one[n] / omega**power for n in ("damping", "damping_error")}
        )
        style.draw_peaks(ax, scaled, f"Haydock, {branch}", **look)
        law = one.law_damping.sel(frequency=slice(0, float(one.law_window)))
        ax.plot(law.frequency, law / law.frequency**power, color=look["color"], linewidth=0.9)
        static_w = float(one.static_quartic) * omega_w ** (4 - power)
        ax.plot(omega_w, static_w, ":", color=look["color"], linewidth=1.3)
    shown = (peaks.damping / peaks.omega_debye**power).where(peaks.damping > 0)
    style.damping_axes(ax, peaks.assign(omega_peak=peaks.omega_debye, damping=shown))
    ax.set_xlabel(_DEBYE)
    if "harmonic_damping" in peaks:
        _draw_band(ax, peaks, power)
        first = (peaks.harmonic_damping / peaks.bin_frequency**power).isel(bin=0)
        ax.set_ylim(bottom=min(ax.get_ylim()[0], float(first.min()) / 2))


def fig2_damping(damping: xr.Dataset) -> Figure:
    figure, axes = style.panels(2, damping.sizes["material"], 3.7)
    for (plain, reduced), material in zip(axes.T, style.materials(damping), strict=True):
        peaks = material.sel(size=int(material.largest_size))
        _draw_law(plain, peaks, 0)
        _draw_law(reduced, peaks, 4)
        low, high = reduced.get_ylim()
        static = material.static_quartic.values
        reduced.set(ylabel=r"$\Gamma/(cQ)^4$ (ps$^3$)")
        reduced.set_ylim(min(low, static.min() / 2), max(high, static.max() * 2))
        style.plain_log_ticks(reduced.yaxis)
        plain.plot(
            [], [], "o", color="0.4", markerfacecolor="w", markersize=4, label="separate lines"
        )
        if "harmonic_damping" in peaks:
            plain.fill_between([], [], color="0.4", alpha=0.3, linewidth=0, label="strain response")
        plain.plot([], [], "k-", linewidth=0.9, label="law of the bulk")
        plain.plot([], [], "k:", label=r"static $B\omega^4$")
        plain.legend(loc="lower right", **style.LEGEND)
        sources = style.sample_text(material, material.largest_size)
        title = style.plain(material.label.item())
        style.heading(plain, title, sources, style.harmonic_caveats(material))
        style.heading(reduced, "", "the same over (cQ)⁴: Rayleigh's law is flat")
    return figure


def fig6_haydock(damping: xr.Dataset) -> Figure:
    figure, axes = style.panels(2, damping.sizes["material"], 3.0, (2.2, 1))
    for (ax, residuals), material in zip(axes.T, style.materials(damping), strict=True):
        peaks = material.sel(size=int(material.diagonalised_size))
        for branch, look in style.BRANCH_STYLE.items():
            one = peaks.sel(branch=branch)
            points = one.omega_peak, one.damping, one.damping_sample_std.fillna(0)
            open_look = {"markerfacecolor": "w", "markersize": 7, "linestyle": "", **look}
            ax.errorbar(*points, elinewidth=0.8, label=f"Haydock, {branch}", **open_look)
            ax.plot(one.omega_peak_modes, one.damping_modes, "kx", markersize=4, zorder=3)
            gap = (one.damping - one.damping_modes) / (one.damping_modes + damping.broadening)
            residuals.plot(one.omega_peak, 100 * gap, linestyle="", markersize=4, **look)
        ax.plot([], [], "kx", markersize=4, label="diagonalisation")
        style.damping_axes(ax, peaks)
        ax.legend(loc="lower right", **style.LEGEND)
        residuals.axhline(0, color="k", linewidth=0.7)
        reach = 1.2 * max(0.5, *np.abs(residuals.get_ylim()))
        residuals.set(
            xscale="log", xlim=ax.get_xlim(), xlabel=ax.get_xlabel(), ylim=(-reach, reach)
        )
        residuals.set_ylabel(r"difference (% of $\Gamma + \epsilon$)")
        style.plain_log_ticks(residuals.xaxis)
        sources = style.sample_text(material, peaks["size"]) + "; bars: deviation over seeds"
        style.heading(ax, style.plain(material.label.item()), sources)
    return figure
