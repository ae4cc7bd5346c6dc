"""From the modes to their anharmonic widths."""

import xarray as xr

from propagon._forces.seam import Model
from propagon._forces.third_order import anharmonicity
from propagon._records import codecs
from propagon._records.store import stamp
from propagon._records.structures import atoms_from
from propagon._runtime.files import PathLike
from propagon._sound.overlaps import modes_kept_exact, sound_weights
from propagon._sound.waves import BRANCHES
from propagon._stages import costs
from propagon._vibrations.linewidths import Delta, linewidths
from propagon._vibrations.smooth import smooth_widths


def linewidths_stage(
    third: xr.Dataset,
    modes: xr.Dataset,
    potential: Model,
    method: str,
    delta: str,
    sigma: float,
    draws: int,
    seed: int,
    checkpoint_root: PathLike | None = None,
) -> xr.Dataset:
    """`method` is "exact", "stochastic", "smooth" or "auto"; the result records which one ran."""
    atoms, vibrations = atoms_from(third), codecs.modes_from(modes)
    if method == "auto":
        method = costs.linewidth_method(costs.workload_of(atoms, potential), method)
    weight_bkm = sound_weights(atoms.positions, atoms.cell.array, vibrations)
    exact_m = modes_kept_exact(weight_bkm) | (method == "exact")
    smearing, sampling = Delta(delta, sigma), (draws, seed, checkpoint_root)
    with anharmonicity(atoms, potential, codecs.third_order_from(third)) as constants:
        if method == "smooth":
            widths = smooth_widths(constants, vibrations, smearing, *sampling)
        else:
            widths = linewidths(constants, vibrations, smearing, exact_m, *sampling)
    record = codecs.linewidths_record(widths).assign_coords(branch=list(BRANCHES))
    record["sound_weight"] = ("branch", "low_shell", "mode"), weight_bkm
    settings = {"method": method, "delta": delta, "sigma": sigma, "draws": draws, "seed": seed}
    return stamp(record.assign_attrs(linewidths=method), third.attrs, linewidths=settings)
