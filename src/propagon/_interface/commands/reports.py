"""What each command prints: the lines of a caption, and a table."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from propagon._physics.bulk.anharmonic import QUANTUM_MATTERS
from propagon._physics.vibrations.statistics import room_index
from propagon._pipeline.stages.green_kubo import PRECISION
from propagon._pipeline.stages.static import why_unreliable

_NOT_SHOWN = re.compile("spacing|repulsion|(propagon|diffuson)_error")
Report = tuple[list[str], Mapping[str, Sequence[Any]]]


def _glass(result: xr.Dataset) -> str:
    return f"{int(result['size']):,} atoms, {float(result.density):.3f} g/cm³"


def _distance(result: xr.Dataset) -> list[str]:
    if "first_force" not in result:
        return []
    line = (
        f"Before relaxing: rms force {float(result.first_force):.2g} eV/Å, "
        f"{1000 * float(result.energy_drop):.3g} meV/atom above the minimum"
    )
    return [
        line + (f"; pressure {float(result.pressure):.2f} GPa." if "pressure" in result else ".")
    ]


def _electrons(result: xr.Dataset) -> list[str]:
    """The embedded-atom potentials are those of metals."""
    style = json.loads(result.parameters).get("potential", {}).get("pair_style", "")
    line = "κ is that of the vibrations alone. In a metal, the electrons carry more heat."
    return [line] if re.search(r"\b(eam|meam|adp)\b", style) else []


def _speeds(result: xr.Dataset) -> str:
    branches = (result.sel(branch=branch) for branch in result.branch.values)
    return ", ".join(
        f"c_{one.branch.item()} = {float(one.sound_speed):.0f} ± {float(one.sound_speed_error):.0f}"
        for one in branches
    )


def _lists(columns: Mapping[str, xr.DataArray]) -> dict[str, list[Any]]:
    return {name: column.values.tolist() for name, column in columns.items()}


def kappa(result: xr.Dataset) -> Report:
    columns = {"temperature_K": result.temperature}
    for name, values in result.items():
        shown = str(name).startswith("kappa_") and set(values.dims) <= {"temperature", "eta"}
        if (
            not shown
            or _NOT_SHOWN.search(str(name))
            or (name == "kappa_af_error" and not values.any())
        ):
            continue
        if "eta" in values.dims:
            columns |= {f"{name}_eta_{eta:.6g}": values.sel(eta=eta) for eta in result.eta.values}
        else:
            columns[str(name)] = values
    classical = "; classical statistics" * (result.statistics == "classical")
    caption = [
        f"{_glass(result)}; by {result.method}; linewidths: {result.linewidths}{classical}. "
        "κ in W/(m K), eta in rad/ps.",
        *_distance(result),
        f"These are this sample's values: sound below {float(result.omega[0]):.1f} rad/ps, its "
        "lowest mode, is not in them. `propagon bulk` adds it.",
        *_electrons(result),
    ]
    return caption, _lists(columns)


def _runs(one: xr.Dataset) -> str:
    return (
        f"{float(one.temperature):g} K: {float(one.duration):.0f} ps in {one.sizes['run']} "
        f"runs, with steps of {1000 * float(one.timestep):.2g} fs; the energy drifted by "
        f"{float(one.energy_drift):+.1%}"
    )


def green_kubo(result: xr.Dataset) -> Report:
    caption = [f"{_glass(result)}; by Green-Kubo; classical statistics. κ in W/(m K)."]
    caption += _distance(result)
    for one in (result.sel(temperature=x) for x in result.temperature.values):
        caption.append(
            f"{_runs(one)}, and the halves of the runs gave {float(one.kappa_dynamics_early):.3g} "
            f"and {float(one.kappa_dynamics_late):.3g}."
        )
    if (result.kappa_dynamics_error > PRECISION * result.kappa_dynamics).any():
        caption.append(f"An error is over {PRECISION:.0%}; raise --duration.")
    caption.append(
        f"These are this sample's values: sound below {float(result.cell_omega.min()):.2g} rad/ps "
        "is not in them. Compare them with `propagon kappa --classical`."
    )
    caption += _electrons(result)
    columns = {name: result[name] for name in ("kappa_dynamics", "kappa_dynamics_error")}
    return caption, _lists({"temperature_K": result.temperature} | columns)


def damping(result: xr.Dataset) -> Report:
    names = ["omega_peak", "damping", "damping_error", "steps", "converged", "separate_lines"]
    frame = result[names].to_dataframe(["branch", "q"]).dropna().reset_index()
    caveat = " (the cell is too small to take out dispersion)"
    caveat *= bool(np.any(result.sound_speed_dispersive))
    caption = [
        f"{_glass(result)}; {_speeds(result)} m/s{caveat}.",
        *_distance(result),
        "q in 1/Å; peaks and half widths in rad/ps. A width with separate_lines 1 is no damping.",
    ]
    return caption, {name: frame[name].tolist() for name in ("branch", "q", *names)}


def _soft_modes(result: xr.Dataset) -> list[str]:
    return [why_unreliable(result)] if result.anharmonic_unreliable.any() else []


def static(result: xr.Dataset) -> Report:
    caption = [
        f"{_glass(result)}; bulk modulus {float(result.bulk_modulus):.1f} ± "
        f"{float(result.bulk_modulus_error):.1f} GPa, shear modulus "
        f"{float(result.shear_modulus):.1f} ± {float(result.shear_modulus_error):.1f} GPa.",
        *_distance(result),
        "Speeds in m/s. Sound is damped by Γ = B ω⁴ + A ω², with B (quartic) in ps³ and A in ps.",
    ]
    names = ["sound_speed", "sound_speed_error", "quartic_coefficient", "quartic_coefficient_error"]
    if "anharmonic_coefficient" in result:
        caption += _soft_modes(result)
        names += ["anharmonic_coefficient", "anharmonic_coefficient_error"]
        if result.anharmonic_unreliable.any():
            names += ["anharmonic_with_soft_modes", "soft_share", "anharmonic_unreliable"]
    frame = (
        result[names].to_dataframe().reset_index().rename(columns={"temperature": "temperature_K"})
    )
    return caption, {str(name): frame[name].tolist() for name in frame}


def dynamics(result: xr.Dataset) -> Report:
    caption = [f"{_glass(result)}; {_speeds(result)} m/s.", *_distance(result)]
    for one in (result.sel(temperature=x) for x in result.temperature.values):
        caption.append(
            f"{_runs(one)}, and the damping changed by "
            f"{np.expm1(-float(one.ageing)):+.0%} ± {float(one.ageing_error):.0%} from the "
            "first half to the second."
        )
    if not result.precise.all():
        caption.append("Some of the highest bands have errors over 10%; raise --duration.")
    caption.append(
        "Classical damping Γ = A ω², below the cell's own modes. ω and Γ in rad/ps, A in ps."
    )
    names = [f"anharmonic_{x}{end}" for x in ("damping", "coefficient") for end in ("", "_error")]
    table = result[names].drop_vars(["frequency_low", "frequency_high"])
    frame = table.to_dataframe(["temperature", "branch", "frequency"]).dropna().reset_index()
    frame = frame.rename(columns={"temperature": "temperature_K"})
    return caption, {str(name): frame[name].tolist() for name in frame}


def _anharmonic_source(result: xr.Dataset) -> list[str]:
    if result.anharmonic_source != "dynamics":
        return ["A by the golden rule."]
    run_r, band_k = (
        result.run_temperature.values,
        result.anharmonic_spectrum.dropna("band", how="all").band.values,
    )
    lines = [
        f"A by dynamics of {int(result.dynamics_cells)} × {int(result.dynamics_size):,} atoms at "
        f"{' and '.join(f'{x:g}' for x in run_r)} K, "
        f"from {band_k[0]:.2g} to {band_k[-1]:.2g} rad/ps."
    ]
    if len(cold := result.temperature.values[result.too_cold.values > 0]):
        lines.append(
            f"Dynamics is classical. Up to {cold.max():g} K quantum statistics may raise κ by "
            f"more than {QUANTUM_MATTERS - 1:.0%}: quote the range there, and not the value."
        )
    return lines


def _quartic_source(result: xr.Dataset) -> str:
    def of(law: xr.Dataset) -> str:
        if law.quartic_from_strain:
            return "by strain"
        return "extrapolated" if law.law_extrapolated else "by Haydock"

    return ", ".join(f"B_{b} {of(result.sel(branch=b))}" for b in result.branch.values)


def bulk(result: xr.Dataset) -> Report:
    columns = {"temperature_K": result.temperature}
    ends = "", "_low", "_high"
    columns |= {f"kappa_bulk{end}": result[f"kappa_bulk{end}"] for end in ends}
    columns["extrapolated_share"] = result.extrapolated_share
    for d in result.thickness.values:
        columns |= {
            f"film_{d:g}nm{end}": result[f"kappa_film{end}"].sel(thickness=d) for end in ends
        }
    room = result.isel(temperature=room_index(result.temperature.values))
    worst = room.isel(source=int((room.source_up / room.source_down).values.argmax()))
    caption = [
        f"{int(result.seeds)} × {_glass(result)}; {_speeds(result)} m/s. κ in W/(m K).",
        *_distance(result),
        f"Diffusons by {result.method}; speeds by the static response; "
        f"{_quartic_source(result)}; "
        f"ω_P = {float(result.omega_p):.3g} rad/ps ({result.omega_p_source.item()}).",
        f"At {float(room.temperature):g} K, the largest contribution to the range is "
        f"{worst.source.item()} (×{float(worst.source_down):.2f} to "
        f"×{float(worst.source_up):.2f}), and "
        f"{float(room.extrapolated_share):.0%} of κ lies below the cell's lowest sound, "
        f"{float(result.lowest_omega):.1f} rad/ps.",
        *_soft_modes(result),
        *_anharmonic_source(result),
        *_electrons(result),
    ]
    if size := int(result.suggested_size):
        caption.append(f"The cell is small: one of about {size:,} atoms would narrow the range.")
    return caption, _lists(columns)


def strain(result: xr.Dataset) -> Report:
    top, bins = float(result.strain_window), int(result.window_bins)
    caption = [f"{_glass(result)}; {_speeds(result)} m/s.", *_distance(result)]
    for one in (result.sel(branch=branch) for branch in result.branch.values if bins):
        law = f"{float(one.quartic_coefficient):.3g} ± {float(one.quartic_coefficient_error):.2g}"
        free = f"{float(one.damping_exponent):.2f} ± {float(one.damping_exponent_error):.2f}"
        caption.append(
            f"{one.branch.item()}: Γ = B ω⁴ with B = {law} ps³, from {bins} bin(s) below "
            f"{top:.3g} rad/ps" + f"; a free exponent is {free}" * (bins > 1) + "."
        )
    if not bins:
        caption.append(
            f"The cell is too small to give B: its lowest sound lies above {top:.3g} rad/ps, "
            "where the limit of long waves ends."
        )
    caption.append(
        "Frequencies and half widths in rad/ps. Bins beyond that window are a guide only."
    )
    names = ["frequency_low", "frequency_high", "harmonic_damping", "harmonic_damping_error"]
    frame = result[names].to_dataframe(["branch", "frequency"]).reset_index()
    return caption, {name: frame[name].tolist() for name in ("branch", "frequency", *names)}
