"""Figs. 1, 3, 4 and 5, and the check of the extrapolation."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from propagon._paper.figures import style
from propagon._paper.figures.style import KAPPA_UNIT, LEGEND, colour, materials, plain
from propagon._pipeline.gather.bulk import by_each_source, source_text

#: The finite sample of the paper's Fig. 5.
_FINITE_ATOMS = 3000


def _bulk_heading(ax: Axes, title: str, laws: xr.Dataset, bulk: xr.Dataset) -> None:
    """`bulk` says whether the A that it took is flagged."""
    flagged = laws.assign(anharmonic_unreliable=bulk.anharmonic_unreliable)
    style.heading(ax, title, style.bulk_sources(laws), style.bulk_caveats(flagged))


def _power_of_ten(x: float) -> str:
    return f"10^{{{np.log10(x):.0f}}}" if x else "0"


def fig1_cutoffs(bulk: xr.Dataset, damping: xr.Dataset) -> Figure:
    figure, axes = style.panels(bulk.sizes["material"], 2)
    for (left, right), one, laws in zip(axes, materials(bulk), materials(damping), strict=True):
        temperature = float(one.cutoff_temperature)
        reference = one.kappa_bulk.sel(temperature=temperature)
        harmonic = one.kappa_cutoff_harmonic / reference
        for i, eta in enumerate((0.0, 1e-8, 1e-6, 1e-4, 1e-2)):
            curve = harmonic.sel(eta_ratio=eta, method="nearest")
            label = rf"$\eta/\omega_P = {_power_of_ten(eta)}$"
            left.plot(one.omega_min_ratio, curve, color=colour(i), label=label)
        for i, cutoff in enumerate((0.0, 0.04, 0.1, 0.2, 0.4)):
            curve = harmonic.sel(omega_min_ratio=cutoff, method="nearest")[1:]
            label = rf"$\omega_\mathrm{{min}}/\omega_P = {cutoff:g}$"
            right.plot(curve.eta_ratio, curve, color=colour(i), label=label)
        for each, line in zip(by_each_source(one), ("k-", "k--"), strict=False):
            anharmonic, source = each.kappa_cutoff / reference, source_text(each)
            left.plot(one.omega_min_ratio, anharmonic[:, 0], line, label=rf"{source}, $\eta = 0$")
            label = rf"{source}, $\omega_\mathrm{{min}} = 0$"
            right.plot(one.eta_ratio[1:], anharmonic[0, 1:], line, label=label)
        left.set(xlabel=r"$\omega_\mathrm{min}/\omega_P$", xlim=(0, 1))
        right.set(xlabel=r"$\eta/\omega_P$", xscale="log", xlim=(float(one.eta_ratio[1]), 1))
        floor = max(0.01, float(harmonic.min().fillna(0)))
        for ax in (left, right):
            ax.set(ylabel=r"$\kappa/\kappa_\mathrm{ref}$", yscale="log", ylim=(floor / 1.15, 10))
            style.plain_log_ticks(ax.yaxis)
            ax.legend(loc="upper right", **LEGEND)
        title = f"{plain(one.label.item())}, {temperature:g} K"
        _bulk_heading(left, title, laws, one.sel(temperature=temperature))
        style.heading(
            right, rf"$\kappa_\mathrm{{ref}}$ = {float(reference):.2f} W m$^{{-1}}$ K$^{{-1}}$"
        )
    return figure


def fig3_propagons(conductivity: xr.Dataset, bulk: xr.Dataset, damping: xr.Dataset) -> Figure:
    conductivity = conductivity.sel(temperature=500, method="nearest")
    bulk = bulk.sel(temperature=conductivity.temperature)
    figure, (axes,) = style.panels(1, bulk.sizes["material"], 4.8)
    for ax, *three in zip(axes, *map(materials, (conductivity, bulk, damping)), strict=True):
        finite, infinite, laws = three
        curves = finite.kappa_af_propagon_mean
        sizes = finite["size"].values[(curves.max("eta") > 0).values]
        tints = mpl.colormaps["viridis_r"](np.linspace(0.25, 0.85, len(sizes)))
        for size, tint in zip(sizes, tints, strict=True):
            mean = curves.sel(size=size).where(lambda x: x > 0)
            spread = finite.kappa_af_propagon_std.sel(size=size).fillna(0)
            ax.plot(finite.eta, mean, color=tint, label=style.sample_text(finite, size))
            ax.fill_between(finite.eta, mean - spread, mean + spread, color=tint, alpha=0.2, lw=0)
        limit = infinite.kappa_infinite_size
        ax.plot(infinite.eta, limit, "k-", label="infinite size, Eq. 11")
        ax.set(
            xscale="log",
            yscale="log",
            xlabel=r"$\eta$ (rad/ps)",
            ylabel=rf"$\kappa_P$ {KAPPA_UNIT}",
        )
        lowest = min(float(limit.min()), float(curves.max("eta").where(lambda x: x > 0).min()))
        ax.set_ylim(lowest / 3, max(float(limit.max()), float(curves.max())) * 1.5)
        style.plain_log_ticks(ax.yaxis)
        style.legend_below(ax)
        title = f"{plain(laws.label.item())}, {float(bulk.temperature):g} K, "
        title += rf"$\omega_P$ = {float(laws.omega_p):.3g} rad/ps"
        sources = f"Γ° from {style.sample_text(laws, laws.largest_size)}"
        style.heading(ax, title, sources, style.harmonic_caveats(laws))
    return figure


def _draw_films(ax: Axes, one: xr.Dataset) -> None:
    """At one temperature."""
    style.draw_range(ax, one.thickness, one, "kappa_film_harmonic", "0.4", "harmonic")
    first, *other = by_each_source(one)
    style.draw_range(ax, one.thickness, first, "kappa_film", colour(0), source_text(first))
    for each in other:
        ax.plot(one.thickness, each.kappa_film, "--", color=colour(1), label=source_text(each))
    ax.set(xscale="log", yscale="log", ylabel=rf"$\kappa$ {KAPPA_UNIT}")
    # The harmonic curve has no bound, and would flatten the others.
    top = 3 * max(float(each.kappa_film.max()) for each in (first, *other))
    ax.set_ylim(top=min(ax.get_ylim()[1], top))
    ax.text(
        0.96, 0.95, f"{float(one.temperature):g} K", transform=ax.transAxes, va="top", ha="right"
    )


def fig4_thickness(bulk: xr.Dataset, damping: xr.Dataset) -> Figure:
    shown = np.unique(bulk.temperature.sel(temperature=[100, 500], method="nearest"))
    figure, axes = style.panels(len(shown) + 1, bulk.sizes["material"], 2.7)
    for column, material, laws in zip(axes.T, materials(bulk), materials(damping), strict=True):
        *upper, parts = column
        for ax, temperature, line in zip(upper, shown, ("-.", "-")[-len(shown) :], strict=True):
            one = material.sel(temperature=temperature)
            _draw_films(ax, one)
            label = f"{temperature:g} K, {source_text(one)}"
            parts.plot(one.thickness, one.kappa_film_propagon, line, color=colour(0), label=label)
        parts.set(xscale="log", yscale="log", xlabel="film thickness $d$ (nm)")
        parts.set_ylabel(rf"$\kappa_P$ {KAPPA_UNIT}")
        for ax in column:
            style.plain_log_ticks(ax.yaxis)
        upper[0].legend(loc="upper left", **LEGEND)
        parts.legend(loc="lower right", **LEGEND)
        _bulk_heading(upper[0], plain(laws.label.item()), laws, material.sel(temperature=shown))
    return figure


def _draw_fan(ax: Axes, one: xr.Dataset, **dot: Any) -> None:
    """Each curve bears its η at its end, unless the one before is too near."""
    fan = ax.plot(one.temperature, one.kappa_fan.T, color="0.72", linewidth=0.7, **dot)
    fan[0].set_label(r"bulk AF, by $\eta$ in rad/ps")
    ends_e, last = one.kappa_fan.isel(temperature=-1).values, 0.0
    for eta, end in sorted(zip(one.eta_fan.values, ends_e, strict=True), reverse=True):
        if end > last * (ends_e.max() / float(one.kappa_bulk.min())) ** 0.045:
            place = float(one.temperature[-1]), end
            text, look = (
                f"${_power_of_ten(eta)}$",
                {"fontsize": 6.5, "color": "0.35", "va": "center"},
            )
            ax.annotate(text, place, (3, 0), textcoords="offset points", **look)  # type: ignore[arg-type]
            last = end


def fig5_temperature(conductivity: xr.Dataset, bulk: xr.Dataset, damping: xr.Dataset) -> Figure:
    figure, (axes,) = style.panels(1, bulk.sizes["material"], 5.2)
    dot = {"marker": "."} if bulk.sizes["temperature"] < 3 else {}
    for ax, *three in zip(axes, *map(materials, (conductivity, bulk, damping)), strict=True):
        finite, one, laws = three
        temperature = one.temperature
        _draw_fan(ax, one, **dot)
        tints = {np.inf: "#6A3D9A"}
        label = f"bulk, {source_text(one)}, and range"
        style.draw_range(ax, temperature, one, "kappa_bulk", tints[np.inf], label)
        for each in by_each_source(one)[1:]:
            label = f"bulk, {source_text(each)}"
            ax.plot(temperature, each.kappa_bulk, "--", color=tints[np.inf], label=label, **dot)
        for i, thickness in enumerate(one.film_thickness.dropna("film").values):
            tints[thickness] = ("#0072B2", "#D55E00", "#E69F00", "#56B4E9", "#CC79A7")[i % 5]
            curve, label = one.kappa_named_film.isel(film=i), style.film_label(thickness)
            ax.plot(temperature, curve, color=tints[thickness], label=label, **dot)
        if "too_cold" in one and (one.too_cold > 0).any():
            cold = float(temperature.where(one.too_cold > 0).max())
            warm = temperature.where(one.too_cold == 0).min().fillna(1.3 * cold)
            span = float(temperature[0]) / 1.1, float(np.sqrt(cold * warm))
            ax.axvspan(*span, color="0.94", zorder=0, label="too cold: only the range holds")
        sizes = finite["size"].values[finite.seeds.values > 0]
        size = sizes[np.abs(np.log(sizes / _FINITE_ATOMS)).argmin()]
        small, label = finite.kappa_af_plateau_mean.sel(size=size), f"finite AF, {size:,} atoms"
        ax.plot(temperature, small, ":", color="#4DBD33", linewidth=2, label=label, **dot)
        tops = [float(one.kappa_bulk_high.max()), float(one.kappa_fan.max())]
        bottoms = [float(small.min()), float(one.kappa_bulk_low.min())]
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
        ax.set_ylim(max(np.nanmin(bottoms), 1e-3) / 1.4, np.nanmax(tops) * 1.4)
        ax.set_xlim(right=ax.get_xlim()[1] * 1.3)
        style.plain_log_ticks(ax.xaxis)
        style.plain_log_ticks(ax.yaxis)
        style.legend_below(ax)
        _bulk_heading(ax, plain(laws.label.item()), laws, one)
    return figure


def fig7_extrapolation(
    calibration: xr.Dataset, conductivity: xr.Dataset, bulk: xr.Dataset
) -> Figure:
    temperature = float(calibration.temperature)
    datasets = (
        calibration,
        conductivity.sel(temperature=temperature),
        bulk.sel(temperature=temperature),
    )
    figure, (axes,) = style.panels(1, bulk.sizes["material"], 4.5)
    for ax, checked, finite, infinite in zip(axes, *map(materials, datasets), strict=True):
        known = checked.dropna("size", subset=["kappa_predicted"])
        label = f"predicted from {int(checked.predicted_from):,} atoms"
        style.draw_range(ax, known["size"], known, "kappa_predicted", colour(0), label)
        for by_packets, look in enumerate(({"fmt": "ko"}, {"fmt": "ks", "markerfacecolor": "w"})):
            cells = finite[["kappa_qhgk", "kappa_qhgk_error"]].where(
                finite.by_packets == by_packets
            )
            cells = cells.stack(cell=("size", "seed")).dropna("cell")
            if cells.sizes["cell"]:
                points = cells["size"], cells.kappa_qhgk, cells.kappa_qhgk_error
                label = f"computed by {('modes', 'packets')[by_packets]}"
                ax.errorbar(*points, markersize=4, label=label, **look)
        for each, line in zip(by_each_source(infinite), ("-", "--"), strict=False):
            label = f"bulk, {source_text(each)}"
            ax.axhline(float(each.kappa_bulk), color=colour(1), linestyle=line, label=label)
        ax.set(xscale="log", xlabel="atoms", ylabel=rf"QHGK $\kappa$ {KAPPA_UNIT}")
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.xaxis.set_minor_formatter("")
        ax.set_xticks(
            style.spaced(checked.dropna("size", subset=["kappa_predicted"])["size"].values)
        )
        ax.margins(y=0.12)
        style.legend_below(ax)
        style.heading(ax, f"{plain(checked.label.item())}, {temperature:g} K")
    return figure
