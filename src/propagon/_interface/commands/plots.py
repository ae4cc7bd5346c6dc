"""The plots of the commands."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from propagon._paper.figures import style
from propagon._paper.figures.sound import draw_strain
from propagon._physics.vibrations.statistics import room_index


def _title(result: xr.Dataset) -> str:
    return f"{style.plain(result.attrs.get('source', 'glass'))}, {int(result['size']):,} atoms"


_OMEGA, _KAPPA = r"$\omega$ (rad/ps)", rf"$\kappa$ {style.KAPPA_UNIT}"


def _against_temperature(ax: Axes, result: xr.Dataset) -> None:
    for i, eta in enumerate(result.eta.values):
        points = result.temperature, result.kappa_af[:, i], result.kappa_af_error[:, i]
        label = rf"AF, $\eta$ = {eta:.3g} rad/ps"
        ax.errorbar(*points, fmt="s--", color=style.colour(i), label=label)
    if "kappa_qhgk" in result:
        points = result.temperature, result.kappa_qhgk, result.kappa_qhgk_error
        ax.errorbar(*points, fmt="ko-", label="QHGK")
    ax.set(xlabel="$T$ (K)", ylabel=_KAPPA, ylim=(0, 1.1 * ax.get_ylim()[1]))
    ax.legend(**style.LEGEND)
    style.heading(ax, _title(result), f"by {result.method}; {result.statistics} statistics")


def _of_single_modes(ax: Axes, result: xr.Dataset) -> None:
    if "participation_ratio" in result:
        ax.plot(result.omega, result.participation_ratio, "k.", markersize=1.5, rasterized=True)
        ax.set(ylabel="participation ratio", ylim=(0, 1))
        style.heading(ax, "localisation")
    elif "probe_width" in result:
        for i, temperature in enumerate(result.temperature.values):
            label = f"{temperature:g} K"
            ax.plot(
                result.probe_omega, result.probe_width[i], ".-", color=style.colour(i), label=label
            )
        ax.set(ylabel=r"$\gamma$ (rad/ps)", yscale="log")
        ax.legend(**style.LEGEND)
        style.heading(ax, "anharmonic half widths")
    else:
        ax.set_axis_off()


def kappa(result: xr.Dataset) -> Figure:
    figure, ((total, dos, single), (diffusivity, spectral, cumulative)) = style.panels(2, 3, 3.3)
    result = result.sortby("temperature")
    _against_temperature(total, result)
    dos.plot(result.frequency, result.dos, "k-", label="total")
    for i, element in enumerate(result.element.values if result.sizes["element"] > 1 else ()):
        dos.plot(result.frequency, result.dos_element[i], color=style.colour(i), label=element)
    dos.set(ylabel="density of states (ps)", ylim=(0, None))
    dos.legend(**style.LEGEND)
    style.heading(dos, "vibrations")
    _of_single_modes(single, result)
    theory = "QHGK" if "kappa_qhgk" in result else f"AF, η = {float(result.eta[0]):.3g} rad/ps"
    for ax, name, title, label in (
        (diffusivity, "diffusivity", "diffusivity", "$D$ (mm²/s)"),
        (spectral, "kappa_spectral", "spectral κ", r"d$\kappa$/d$\omega$ (W ps m$^{-1}$ K$^{-1}$)"),
        (cumulative, "kappa_cumulative", "cumulative κ", _KAPPA),
    ):
        for i, temperature in enumerate(result.temperature.values):
            curve, tint = result[name][i], style.colour(i)
            ax.plot(result.frequency, curve, linewidth=1.1, color=tint, label=f"{temperature:g} K")
        ax.set(ylabel=label, ylim=(0, None))
        style.heading(ax, title, theory)
    cumulative.legend(**style.LEGEND)
    # A few stiff modes may lie far beyond the band.
    counted_w = np.cumsum(result.dos.values) / result.dos.values.sum()
    top = min(1.15 * np.interp(0.97, counted_w, result.frequency), float(result.frequency[-1]))
    highest = float(result.diffusivity.sel(frequency=slice(0, top / 1.15)).max())
    diffusivity.set(yscale="log", ylim=(highest / 1e3, 2 * highest))
    for ax in (dos, single, diffusivity, spectral, cumulative):
        ax.set(xlabel=_OMEGA, xlim=(0, top))
    return figure


def green_kubo(result: xr.Dataset) -> Figure:
    figure, ((total, spectrum, running),) = style.panels(1, 3, 3.3)
    result = result.sortby("temperature")
    for i, temperature in enumerate(result.temperature.values):
        one, tint = result.sel(temperature=temperature), style.colour(i)
        value, error = float(one.kappa_dynamics), float(one.kappa_dynamics_error)
        total.plot([temperature] * one.sizes["run"], one.kappa_run, "_", color=tint, markersize=14)
        total.errorbar(temperature, value, error, fmt="o", color=tint)
        points = one.frequency, one.kappa_flux, one.kappa_flux_error
        label = f"{temperature:g} K, {float(one.duration):.0f} ps"
        spectrum.errorbar(*points, fmt=".", color=tint, linewidth=0.6, alpha=0.7, label=label)
        spectrum.plot(one.frequency, one.kappa_flux_fit, color=tint)
        points = one.lag, one.kappa_running, one.kappa_running_error
        running.errorbar(*points, fmt=".", color=tint, linewidth=0.6)
        running.axhspan(value - error, value + error, color=tint, alpha=0.2, linewidth=0)
    total.set(xlabel="$T$ (K)", xlim=(0, 1.2 * float(result.temperature[-1])))
    spectrum.set(xlabel=_OMEGA, xscale="log")
    running.set(xlabel="end of the integral (ps)", xscale="log")
    for ax in (total, spectrum, running):
        ax.set(ylabel=_KAPPA, ylim=(0, 2 * float(result.kappa_dynamics.max())))
    for ax in (spectrum, running):
        style.plain_log_ticks(ax.xaxis)
    spectrum.legend(**style.LEGEND)
    caveats = ["the glass ages"] * bool(result.flux_ages.any())
    style.heading(total, _title(result), "classical; dashes: single runs", caveats)
    caveats = ["the fit is doubtful"] * bool(result.flux_fit_doubtful.any())
    style.heading(spectrum, "spectrum of the heat flux", "line: the fit that gives κ", caveats)
    style.heading(running, "Green-Kubo integral", "band: κ from the fit")
    return figure


def damping(result: xr.Dataset) -> Figure:
    figure, ((spectra, widths),) = style.panels(1, 2)
    for branch, look in style.BRANCH_STYLE.items():
        one = result.sel(branch=branch)
        for spectrum_w in one.vdsf.dropna("q").values[:3]:
            spectra.plot(result.frequency, spectrum_w, color=look["color"], linewidth=1)
        style.draw_peaks(widths, one, f"{branch}: {float(one.sound_speed):.0f} m/s", **look)
    top = 1.3 * np.nanmax(result.omega_peak[:, :3])
    spectra.set(xlabel=r"$\omega$ (rad/ps)", ylabel="$S$ (ps)", xlim=(0, top), ylim=(0, None))
    style.heading(
        spectra, _title(result), f"longest waves, widened by {result.broadening:g} rad/ps"
    )
    style.damping_axes(widths, result)
    style.heading(
        widths, "harmonic damping", "half widths, less that widening; open: separate lines"
    )
    widths.legend(**style.LEGEND)
    return figure


def static(result: xr.Dataset) -> Figure:
    figure, ((ax,),) = style.panels(1, 1, 4.2)
    omega_w = np.geomspace(0.1, 2, 50) * float(result.lowest_omega)
    for branch, look in style.BRANCH_STYLE.items():
        one, tint = result.sel(branch=branch), look["color"]
        ax.loglog(
            omega_w,
            float(one.quartic_coefficient) * omega_w**4,
            color=tint,
            label=f"{branch}: $B\\omega^4$",
        )
        if "anharmonic_coefficient" in one:
            one = one.isel(temperature=-1)
            ends = [
                float(one[f"anharmonic_{x}"]) * omega_w**2
                for x in ("coefficient", "with_soft_modes")
            ]
            label = rf"{branch}: $A\omega^2$, {float(one.temperature):g} K"
            ax.plot(omega_w, ends[0], "--", color=tint, label=label)
            ax.fill_between(omega_w, *ends, color=tint, alpha=0.15, linewidth=0)
    ax.set(xlabel=_OMEGA, ylabel=r"$\Gamma$ (rad/ps)")
    style.plain_log_ticks(ax.xaxis)
    ax.legend(**style.LEGEND)
    flagged = "anharmonic_unreliable" in result and result.anharmonic_unreliable.any()
    caveats = ["A is not known; a band reaches up to its value with the soft modes"] * bool(flagged)
    style.heading(ax, _title(result), "static response", caveats)
    return figure


def dynamics(result: xr.Dataset) -> Figure:
    figure, (axes,) = style.panels(1, 2)
    axes[1].sharey(axes[0])
    for ax, branch, title in zip(axes, "TL", (_title(result), ""), strict=True):
        for i, temperature in enumerate(result.temperature.values):
            one = result.sel(branch=branch, temperature=temperature)
            points = one.frequency, one.anharmonic_coefficient, one.anharmonic_coefficient_error
            label = f"{temperature:g} K, {float(one.duration):.0f} ps"
            look = style.BRANCH_STYLE[branch] | {"color": style.colour(i)}
            ax.errorbar(*points, markersize=4, linewidth=0.9, label=label, **look)
        ax.set(xscale="log", yscale="log", xlabel=_OMEGA, ylabel=r"$A = \Gamma/\omega^2$ (ps)")
        ageing = ["the glass ages"] * bool(result.ages.any())
        kind = "transverse" if branch == "T" else "longitudinal"
        style.heading(ax, title, f"{kind} sound, by classical dynamics", ageing)
    values = result.anharmonic_coefficient
    axes[0].set_ylim(float(values.min()) / 2, float(values.max()) * 2)
    for ax in axes:
        style.plain_log_ticks(ax.xaxis)
        style.plain_log_ticks(ax.yaxis)
    axes[0].legend(**style.LEGEND)
    return figure


def _films_against_temperature(ax: Axes, result: xr.Dataset) -> None:
    style.draw_range(ax, result.temperature, result, "kappa_bulk", "k", "bulk")
    for i, thickness in enumerate(result.thickness.values):
        film, label = result.sel(thickness=thickness), style.film_label(thickness)
        style.draw_range(ax, result.temperature, film, "kappa_film", style.colour(i), label)
    ax.set_xlabel("$T$ (K)")


def _films_against_thickness(ax: Axes, one: xr.Dataset) -> None:
    ax.axhline(float(one.kappa_bulk), color="k", label=f"bulk, {float(one.temperature):g} K")
    ax.axhspan(float(one.kappa_bulk_low), float(one.kappa_bulk_high), color="k", alpha=0.1, lw=0)
    style.draw_range(ax, one.thickness, one, "kappa_film", style.colour(0), "films")
    ax.set(xlabel="film thickness (nm)", xscale="log")


def bulk(result: xr.Dataset) -> Figure:
    figure, ((curves, sources),) = style.panels(1, 2, 4.3)
    result = result.sortby(["temperature", "thickness"])
    if result.sizes["temperature"] > 1:
        _films_against_temperature(curves, result)
    else:
        _films_against_thickness(curves, result.isel(temperature=0))
    curves.set(ylabel=_KAPPA, yscale="log")
    low, high = curves.get_ylim()
    curves.set_ylim(low, high * (high / low) ** 0.2)
    style.plain_log_ticks(curves.yaxis)
    curves.legend(loc="upper left", ncols=2, **style.LEGEND)
    size = int(result.suggested_size)
    small = [f"a cell of about {size:,} atoms would narrow the range"] * bool(size)
    style.heading(curves, _title(result), "bands: ranges", small)
    room = result.isel(temperature=room_index(result.temperature.values))
    room = room.sortby(room.source_up / room.source_down)
    sources.use_sticky_edges = False
    sources.barh(room.source, room.source_up - room.source_down, left=room.source_down, color="0.5")
    sources.axvline(1, color="k", linewidth=0.8)
    sources.set(xlabel=r"factor on the bulk $\kappa$")
    style.heading(sources, f"what makes the range at {float(room.temperature):g} K")
    return figure


def strain(result: xr.Dataset) -> Figure:
    figure, ((plain, reduced),) = style.panels(1, 2)
    for ax, power in ((plain, 0), (reduced, 4)):
        draw_strain(ax, result, power)
        scaled = result.harmonic_damping / result.frequency**power
        style.damping_axes(ax, xr.Dataset({"omega_peak": result.frequency, "damping": scaled}))
    reduced.set_ylabel(r"$\Gamma/\omega^4$ (ps$^3$)")
    plain.legend(loc="lower right", **style.LEGEND)
    small = ["the cell is too small to give B"] * (not result.window_bins)
    style.heading(plain, _title(result), "strain response; pale bins lie beyond the fit", small)
    style.heading(reduced, "", "the same over ω⁴: Rayleigh's law is flat")
    return figure
