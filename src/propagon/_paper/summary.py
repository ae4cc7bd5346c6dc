"""One column for each material: its structure, its sound and its bulk conductivity."""

import numpy as np
import pandas as pd
import xarray as xr

from propagon._base.units import M_PER_S
from propagon._paper.tables import plus_minus
from propagon._physics.sound.waves import DEGENERACY
from propagon._pipeline.gather.bulk import by_each_source


def modes_over_debye(cell: xr.Dataset, speed: xr.DataArray, omega_p: float) -> float:
    """How many modes lie below ω_P, over the number of sound waves there by Debye's count.

    `cell` has the density of states, of unit area, the volume and the number of atoms.
    """
    share = np.interp(omega_p, cell.frequency, cell.dos.fillna(0).cumulative_integrate("frequency"))
    slowness = sum(n / float(speed.sel(branch=b) / M_PER_S) ** 3 for b, n in DEGENERACY.items())
    waves = float(cell.volume) * omega_p**3 * slowness / (6 * np.pi**2)
    return float(3 * int(cell["size"]) * share / waves)


def _scaled(one: xr.Dataset, name: str, unit: float) -> str:
    value, error = (float(one[name + end]) / unit for end in ("", "_error"))
    return plus_minus(value, error, 1 if value < 20 else 0)


def _kappa(bulk: xr.Dataset) -> str:
    value, low, high = (float(bulk[f"kappa_bulk{end}"]) for end in ("", "_low", "_high"))
    return f"{value:.2f} ({low:.2f} to {high:.2f})"


def summary_table(
    glasses: xr.Dataset, damping: xr.Dataset, conductivity: xr.Dataset, bulk: xr.Dataset
) -> pd.DataFrame:
    """Of each material's largest cells, at the temperature nearest 300 K; a column for each."""
    bulk = bulk.sel(temperature=300, method="nearest")
    at, columns = f"at {float(bulk.temperature):g} K", []
    for name in bulk.material.values:
        laws, one = damping.sel(material=name), bulk.sel(material=name)
        largest = {"material": name, "size": int(laws.largest_size)}
        glass = glasses.sel(largest)
        cell = conductivity[["dos"]].sel(largest).assign(volume=glass.volume)
        excess = modes_over_debye(cell.mean("seed"), laws.static_speed, float(laws.omega_p))
        *by_dynamics, golden = by_each_source(one)
        transverse = laws.sel(branch="T", temperature=one.temperature)
        shear = one.sel(branch="T").assign(
            golden=one.anharmonic_golden_rule.sel(branch="T"),
            golden_error=transverse.anharmonic_coefficient_error,
        )
        columns.append(
            {
                "": laws.label.item(),
                "Atoms": f"{largest['size']:,}",
                "Density (g/cm³)": f"{float(glass.density_mean):.3f}",
                "Coordination defects": f"{float(glass.coordination_defects_mean):.1%}",
                "c_T, c_L (m/s)": ", ".join(
                    f"{round(float(laws.static_speed.sel(branch=b)), -1):,.0f}" for b in "TL"
                ),
                "Modes below ω_P, over Debye's count": f"{excess:.2f}",
                "B_T (10⁻⁶ ps³)": (
                    "not determined"
                    if transverse.law_extrapolated
                    else _scaled(transverse, "quartic_coefficient", 1e-6)
                ),
                "Static B_T (10⁻⁶ ps³)": _scaled(transverse, "static_quartic", 1e-6),
                f"A_T {at} by dynamics (10⁻⁴ ps)": (
                    _scaled(shear, "anharmonic_coefficient", 1e-4) if by_dynamics else "not run"
                ),
                f"A_T {at} by the golden rule (10⁻⁴ ps)": _scaled(shear, "golden", 1e-4),
                f"κ_D {at} (W/(m K))": f"{float(one.kappa_bulk_diffuson):.2f}",
                f"Bulk κ {at}, A by dynamics": _kappa(one) if by_dynamics else "not run",
                f"Bulk κ {at}, A by the golden rule": _kappa(golden),
            }
        )
    return pd.DataFrame(columns).set_index("").T.rename_axis(columns=None).reset_index(names="")
