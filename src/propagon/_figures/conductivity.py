"""Figs. 1, 3, 4 and 5."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from propagon._figures import style
from propagon._figures.style import KAPPA_UNIT, LEGEND, colour, materials, plain


def _bulk_heading(ax: Axes, title: str, laws: xr.Dataset) -> None:
    style.heading(ax, title, style.bulk_sources(laws), style.bulk_caveats(laws))


def _power_of_ten(x: float) -> str:
    return f"10^{{{np.log10(x):.0f}}}" if x else "0"


def fig1_cutoffs(bulk: xr.Dataset, damping: xr.Dataset) -> Figure:
    figure, axes = style.panels(bulk.sizes["material"], 2)
    for (left, right), one, laws in zip(axes, materials(bulk), materials(damping), strict=True):
        temperature = float(one.cutoff_temperature)
        reference = one.kappa_bulk.sel(temperature=temperature)
        harmonic, anharmonic = one.kappa_cutoff_harmonic / reference, one.kappa_cutoff / reference
        for i, eta in enumerate((0.0, 1e-8, 1e-6, 1e-4, 1e-2)):
            curve = harmonic.sel(eta_ratio=eta, method="nearest")
            label = rf"$\eta/\omega_P = {_power_of_ten(eta)}$"
            left.plot(one.omega_min_ratio, curve, color=colour(i), label=label)
        left.plot(one.omega_min_ratio, anharmonic[:, 0], "k--", label=r"anharmonic, $\eta = 0$")
        for i, cutoff in enumerate((0.0, 0.04, 0.1, 0.2, 0.4)):
            curve = harmonic.sel(omega_min_ratio=cutoff, method="nearest")[1:]
            label = rf"$\omega_\mathrm{{min}}/\omega_P = {cutoff:g}$"
            right.plot(curve.eta_ratio, curve, color=colour(i), label=label)
        label = r"anharmonic, $\omega_\mathrm{min} = 0$"
        right.plot(one.eta_ratio[1:], anharmonic[0, 1:], "k--", label=label)
        left.set(xlabel=r"$\omega_\mathrm{min}/\omega_P$", xlim=(0, 1))
        right.set(xlabel=r"$\eta/\omega_P$", xscale="log", xlim=(float(one.eta_ratio[1]), 1))
        floor = max(0.01, float(harmonic.min().fillna(0)))
        for ax in (left, right):
            ax.set(ylabel=r"$\kappa/\kappa_\mathrm{ref}$", yscale="log", ylim=(floor / 1.15, 6))
            style.plain_log_ticks(ax.yaxis)
            ax.legend(loc="upper right", **LEGEND)
        title = f"{plain(one.label.item())}, {temperature:g} K"
        _bulk_heading(left, title, laws.sel(temperature=temperature))
        style.heading(
            right, rf"$\kappa_\mathrm{{ref}}$ = {float(reference):.2f} W m$^{{-1}}$ K$^{{-1}}$"
        )
    return figure


def fig3_propagons(conductivity: xr.Dataset, bulk: xr.Dataset, damping: xr.Dataset) -> Figure:
    conductivity = conductivity.sel(temperature=500, method="nearest")
    bulk = bulk.sel(temperature=conductivity.temperature)
    figure, (axes,) = style.panels(1, bulk.sizes["material"], 4.3)
    for ax, *three in zip(axes, *map(materials, (conductivity, bulk, damping)), strict=True):
        finite, infinite, laws = three
        for i, size in enumerate(finite["size"].values[finite.seeds.values > 0]):
            one, label = finite.sel(size=size), style.sample_text(finite, size)
            mean, spread = one.kappa_af_propagon_mean, one.kappa_af_propagon_std.fillna(0)
            label += "" if mean.max() > 0 else r": no pair below $\omega_P$"
            ax.errorbar(
                one.eta,
                mean.where(mean > 0),
                spread,
                fmt="o-",
                color=colour(i),
                markersize=3,
                linewidth=1,
                label=label,
            )
        limit = infinite.kappa_infinite_size
        ax.plot(infinite.eta, limit, "k-", label="infinite size, Eq. 11")
        ax.set(
            xscale="log",
            yscale="log",
            xlabel=r"$\eta$ (rad/ps)",
            ylabel=rf"$\kappa_P$ {KAPPA_UNIT}",
        )
        ax.set_ylim(bottom=ax.get_ylim()[0] / 4)
        ax.legend(loc="lower center", **LEGEND)
        title = f"{plain(laws.label.item())}, {float(bulk.temperature):g} K, "
        title += rf"$\omega_P$ = {float(laws.omega_p):.3g} rad/ps"
        sources = f"Γ° from {style.sample_text(laws, laws.largest_size)}"
        style.heading(ax, title, sources, style.harmonic_caveats(laws))
    return figure


def fig4_thickness(bulk: xr.Dataset, damping: xr.Dataset) -> Figure:
    shown = np.unique(bulk.temperature.sel(temperature=[100, 500], method="nearest"))
    figure, (axes,) = style.panels(1, bulk.sizes["material"], 4.5)
    for ax, material, laws in zip(axes, materials(bulk), materials(damping), strict=True):
        inset = ax.inset_axes((0.16, 0.63, 0.42, 0.33))
        for i, temperature in enumerate(shown):
            one = material.sel(temperature=temperature)
            ax.plot(
                one.thickness, one.kappa_film_harmonic, color=colour(i), label=f"{temperature:g} K"
            )
            ax.plot(one.thickness, one.kappa_film, "--", color=colour(i))
            inset.plot(one.thickness, one.kappa_film_propagon, "--", color=colour(i))
        ax.plot([], [], "k-", label="harmonic")
        ax.plot([], [], "k--", label="anharmonic")
        ax.set(
            xscale="log",
            yscale="log",
            xlabel="film thickness $d$ (nm)",
            ylabel=rf"$\kappa$ {KAPPA_UNIT}",
        )
        low, high = ax.get_ylim()
        ax.set_ylim(low * (low / high) ** 0.16, high * (high / low) ** 0.35)
        style.plain_log_ticks(ax.yaxis)
        ax.legend(loc="lower right", ncols=2, **LEGEND)
        inset.set(xscale="log", yscale="log")
        style.plain_log_ticks(inset.yaxis)
        inset.set_xlabel("$d$ (nm)", fontsize=7, labelpad=0)
        inset.set_ylabel(r"$\kappa_P$", fontsize=7, labelpad=0)
        inset.tick_params(which="both", direction="in", labelsize=6.5)
        _bulk_heading(ax, plain(laws.label.item()), laws.sel(temperature=shown))
    return figure


def _film_label(nanometres: float) -> str:
    return f"{nanometres / 1000:g} µm film" if nanometres >= 1000 else f"{nanometres:g} nm film"


def fig5_temperature(conductivity: xr.Dataset, bulk: xr.Dataset, damping: xr.Dataset) -> Figure:
    figure, (axes,) = style.panels(1, bulk.sizes["material"], 5.2)
    dot = {"marker": "."} if bulk.sizes["temperature"] < 3 else {}
    for ax, *three in zip(axes, *map(materials, (conductivity, bulk, damping)), strict=True):
        finite, one, laws = three
        temperature = one.temperature
        fan = ax.plot(temperature, one.kappa_fan.T, color="0.75", linewidth=0.7, **dot)
        fan[0].set_label(r"bulk AF, $\eta = 10^{-1} \ldots 10^{-9}$ rad/ps")
        tints = {np.inf: "#6A3D9A"}
        ax.plot(
            temperature, one.kappa_bulk, color=tints[np.inf], label="bulk QHGK, ± 1 error", **dot
        )
        band = one.kappa_bulk - one.kappa_bulk_error, one.kappa_bulk + one.kappa_bulk_error
        ax.fill_between(temperature, *band, color=tints[np.inf], alpha=0.15, linewidth=0)
        for i, thickness in enumerate(one.film_thickness.dropna("film").values):
            tints[thickness] = ("#0072B2", "#D55E00", "#E69F00", "#56B4E9", "#CC79A7")[i % 5]
            curve = one.kappa_named_film.isel(film=i)
            ax.plot(temperature, curve, color=tints[thickness], label=_film_label(thickness), **dot)
        size = int(one.diagonalised_size)
        small = finite.kappa_af_spacing_mean.sel(size=size)
        ax.plot(
            temperature,
            small,
            ":",
            color="#4DBD33",
            linewidth=2,
            label=f"finite AF, {size:,} atoms",
            **dot,
        )
        tops, bottoms = [float(one.kappa_bulk.max())], [float(small.min())]
        for i, index in enumerate(np.flatnonzero(one.measured_material == one.material)):
            table = one.isel(table=index)
            points, label = (
                (table.measured_temperature, table.measured_kappa),
                plain(table.measured_label.item()),
            )
            ax.plot(
                *points,
                "os^vD"[i % 5],
                color=tints[float(table.measured_thickness)],
                markeredgecolor="k",
                markersize=5,
                label=label,
            )
            tops.append(float(points[1].max()))
            bottoms.append(float(points[1].min()))
        ax.set(xscale="log", yscale="log", xlabel="$T$ (K)", ylabel=rf"$\kappa$ {KAPPA_UNIT}")
        ax.set_ylim(max(np.nanmin(bottoms), 1e-3) / 1.4, np.nanmax(tops) * 4)
        style.plain_log_ticks(ax.xaxis)
        style.plain_log_ticks(ax.yaxis)
        ax.legend(
            loc="upper center", bbox_to_anchor=(0.45, -0.14), ncols=2, columnspacing=1, **LEGEND
        )
        _bulk_heading(ax, plain(laws.label.item()), laws)
    return figure
