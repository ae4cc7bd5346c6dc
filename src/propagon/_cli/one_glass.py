"""`propagon kappa` and `propagon damping`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import propagon
from propagon._cli.glass_options import read_glasses
from propagon._cli.tables import print_table, write_csv
from propagon._core.errors import PropagonError
from propagon._records.store import save
from propagon._runtime.files import require_writable


def _kappa_table(result: xr.Dataset) -> Mapping[str, Sequence[Any]]:
    columns = {"temperature_K": result.temperature}
    names = [n for n in result if str(n).startswith("kappa_") and not str(n).endswith("cumulative")]
    for name in (str(n) for n in names if "spacing" not in str(n)):
        if "eta" in result[name].dims:
            for eta in result.eta.values:
                columns[f"{name}_eta_{eta:.6g}"] = result[name].sel(eta=eta)
        else:
            columns[name] = result[name]
    return {name: column.values.tolist() for name, column in columns.items()}


def _damping_table(result: xr.Dataset) -> Mapping[str, Sequence[Any]]:
    names = ["omega_peak", "damping", "damping_error", "steps", "converged"]
    frame = result[names].to_dataframe(["branch", "q"]).dropna().reset_index()
    return {name: frame[name].tolist() for name in ("branch", "q", *names)}


def _caption(command: str, result: xr.Dataset) -> str:
    sample = f"{int(result['size']):,} atoms, {float(result.density):.3f} g/cm³"
    if command == "kappa":
        return (
            f"{sample}; linewidths: {result.linewidths}. κ in W/(m K), eta in rad/ps.\n"
            f"These are this sample's values: sound below {float(result.omega[0]):.1f} rad/ps is "
            "not in them."
        )
    speeds = ", ".join(
        f"c_{one.branch.item()} = {float(one.sound_speed):.0f} ± {float(one.sound_speed_error):.0f}"
        for one in (result.sel(branch=branch) for branch in result.branch.values)
    )
    caveat = " (the cell is too small to take out dispersion)"
    caveat *= bool(np.any(result.sound_speed_dispersive))
    return f"{sample}; {speeds} m/s{caveat}.\nq in 1/Å; peaks and half widths in rad/ps."


def _require_targets(targets: Sequence[str | None], sources: Sequence[str | None]) -> None:
    taken = [Path(source).resolve() for source in sources if source]
    for target in (target for target in targets if target is not None):
        require_writable(target)
        if Path(target).resolve() in taken:
            raise PropagonError(f"Cannot write {target}: it is also an input or another output.")
        taken.append(Path(target).resolve())


def run(
    command: str,
    glass: str,
    output: str | None = None,
    csv: str | None = None,
    plot: str | None = None,
    **options: Any,
) -> None:
    _require_targets((output, csv, plot), (glass, options.get("potential")))
    if plot and Path(plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise PropagonError(f"Cannot write {plot}: a plot ends in .png, .pdf or .svg.")
    if output and Path(output).suffix.lower() in (".csv", ".png", ".pdf"):
        raise PropagonError(f"Cannot write {output}: -o writes NetCDF; see --csv and --plot.")
    (atoms,) = read_glasses([glass], options)
    result = getattr(propagon, command)(atoms, **options).assign_attrs(source=Path(glass).name)
    table = _kappa_table(result) if command == "kappa" else _damping_table(result)
    try:
        if output:
            save(result, output)
        if csv:
            write_csv(table, csv)
        if plot:
            from propagon._figures import one_glass, style

            style.save(getattr(one_glass, command)(result), plot)
    finally:  # a full disk must not cost the numbers, nor a closed pipe the files
        print(_caption(command, result))
        print_table(table)
