"""What all figures share."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from propagon._base.files import PathLike, whole_file

#: Okabe and Ito's palette, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C564B")
BRANCH_STYLE: dict[str, dict[str, Any]] = {
    "T": {"color": COLOURS[0], "marker": "o"},
    "L": {"color": COLOURS[1], "marker": "s"},
}
KAPPA_UNIT = r"(W m$^{-1}$ K$^{-1}$)"
LEGEND: dict[str, Any] = {"fontsize": 7.5, "edgecolor": "none", "framealpha": 0.85}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plain(text: object) -> str:
    """A user's text, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def panels(
    rows: int, columns: int, height: float = 3.7, heights: Sequence[float] | None = None
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.1 * columns + 0.3, height * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, height_ratios=heights)
    for ax in axes.flat:
        ax.tick_params(which="both", direction="in", top=True, right=True, labelsize=9)
    return figure, axes


def materials(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    return (dataset.sel(material=name) for name in dataset.material.values)


def plain_log_ticks(axis: Any) -> None:
    """1, 2, 5 in plain digits, or only the decades where there are many."""
    low, high = axis.get_view_interval()
    steps = (1,) if high / low > 200 else (1, 2, 5) if high / low > 5 else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def spaced(ticks: Iterable[float]) -> list[float]:
    """Those of the ascending ticks whose labels do not collide on a logarithmic axis."""
    kept: list[float] = []
    for tick in reversed(list(ticks)):
        if not kept or tick < kept[-1] / 2.2:
            kept.append(tick)
    return kept


def legend_below(ax: Axes) -> None:
    ax.legend(loc="upper center", bbox_to_anchor=(0.45, -0.16), ncols=2, columnspacing=1, **LEGEND)


def sample_text(damping: xr.Dataset, size: Any) -> str:
    seeds = int(damping.seeds.sel(size=int(size)))
    return f"{int(size):,} atoms, {seeds} seed{'s' * (seeds != 1)}"


def _branches(flag: xr.DataArray) -> str:
    others = [dim for dim in flag.dims if dim != "branch"]
    return ", ".join(flag.branch.values[(flag > 0).any(others).values])


def harmonic_caveats(damping: xr.Dataset) -> list[str]:
    """What the data of one material leave open about its harmonic law."""
    notes = []
    if which := _branches(damping.law_extrapolated):
        top = float(damping.law_window.max())
        notes.append(f"law of Γ° not determined ({which}): too few shells below {top:.3g} rad/ps")
    if which := _branches(damping.crossover_held):
        held = float(damping.crossover.where(damping.crossover_held > 0).max())
        notes.append(f"crossover ({which}) held at {held:g} rad/ps by the config")
    if damping.omega_p_source != "config":
        notes.append(
            f"propagon limit {float(damping.omega_p):.3g} rad/ps: {damping.omega_p_source.item()}"
        )
    return notes


def bulk_caveats(damping: xr.Dataset) -> list[str]:
    which = _branches(damping.anharmonic_unreliable)
    unreliable = [f"A(T) not determined ({which}): soft modes, or no ω² law"] * bool(which)
    return harmonic_caveats(damping) + unreliable


def bulk_sources(damping: xr.Dataset) -> str:
    return sample_text(damping, damping.largest_size)


def heading(ax: Axes, title: str, sources: str = "", caveats: Iterable[str] = ()) -> None:
    """The title, the samples under it, and in red what they do not determine."""
    notes = [line for note in caveats for line in textwrap.wrap(note, 66)]
    lines = textwrap.wrap(sources, 66)
    for text, below, tint in ((notes, 0, "#B00020"), (lines, len(notes), "0.25")):
        ax.annotate(
            "\n".join(text),
            (0, 1),
            (0, 3 + 9 * below),
            "axes fraction",
            "offset points",
            va="bottom",
            fontsize=7.2,
            color=tint,
        )
    ax.set_title(title, loc="left", fontsize=10.5, pad=7 + 9 * (len(notes) + len(lines)))


def film_label(nanometres: float) -> str:
    return f"{nanometres / 1000:g} µm film" if nanometres >= 1000 else f"{nanometres:g} nm film"


def draw_range(
    ax: Axes,
    x: xr.DataArray,
    one: xr.Dataset,
    name: str,
    tint: str,
    label: str = "",
    line: str = "-",
) -> None:
    """A variable with the band between its `_low` and its `_high`; bars if there are few points."""
    value, low, high = (one[name + end].values for end in ("", "_low", "_high"))
    ax.plot(x, value, line, color=tint, label=label or None, marker="o" * (len(value) < 3))
    ax.fill_between(x, low, high, color=tint, alpha=0.15, linewidth=0)
    if len(value) < 3:
        ax.vlines(x, low, high, color=tint)


def _draw_damping(ax: Axes, one: xr.Dataset, **style: Any) -> None:
    """Γ with its error for one branch. A bar that reaches zero runs off the logarithmic axis."""
    shown = np.nan_to_num(one.damping.values) > 0
    omega, damping, error = (
        one[n].values[shown] for n in ("omega_peak", "damping", "damping_error")
    )
    ax.errorbar(omega, damping, error, linestyle="", markersize=4, elinewidth=0.8, **style)


def draw_peaks(ax: Axes, one: xr.Dataset, label: str, **style: Any) -> None:
    """The widths of one branch, with open markers for those that are separate lines."""
    _draw_damping(ax, one.where(one.separate_lines == 0), label=label, **style)
    _draw_damping(ax, one.where(one.separate_lines == 1), markerfacecolor="w", alpha=0.55, **style)


def damping_axes(ax: Axes, peaks: xr.Dataset) -> None:
    omega, damping = peaks.omega_peak, peaks.damping.where(peaks.damping > 0)
    ax.set(xscale="log", yscale="log", xlabel=r"$\omega$ (rad/ps)", ylabel=r"$\Gamma$ (rad/ps)")
    ax.set_xlim(float(omega.min()) / 1.3, float(omega.max()) * 1.3)
    if damping.count():
        ax.set_ylim(float(damping.min()) / 3, float(damping.max()) * 3)
    plain_log_ticks(ax.xaxis)
    plain_log_ticks(ax.yaxis)


def save(figure: Figure, path: PathLike) -> None:
    kind = Path(path).suffix[1:].lower()
    with whole_file(path) as scratch, mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(scratch, format=kind, dpi=140)
