"""`propagon.bulk`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from ase import Atoms

from propagon._api.arguments import positive, require_no_volume, require_threads
from propagon._api.budget import announce
from propagon._api.finite import Method, finite_conductivity
from propagon._api.source import Source
from propagon._api.subject import Subject, subject_of
from propagon._core.errors import PropagonError
from propagon._core.units import G_PER_CM3
from propagon._records.store import stamp
from propagon._runtime.files import PathLike
from propagon._runtime.machine import thread_limit
from propagon._runtime.progress import log
from propagon._stages import costs, sound, sparse_costs, static
from propagon._study.bulk import material_bulk
from propagon._study.damping import material_laws
from propagon._transport.finite import ALL_AXES

#: Haydock's recursion: the highest peak and ε in rad/ps, and the directions of a shell.
_OMEGA_MAX, _BROADENING, _DIRECTIONS = 30.0, 0.1, 3
#: Glasses of one material agree this well in density, and in each element's share of the atoms.
_SAME_DENSITY, _SAME_COMPOSITION = 0.05, 0.02
_OF_THE_LAWS = [
    *("omega_p", "omega_p_source", "lowest_omega", "crossover", "law_extrapolated", "soft_modes"),
    *("anharmonic_with_soft_modes", "soft_share", "anharmonic_exponent", "anharmonic_unreliable"),
]
_WITH_ERRORS = "quartic_coefficient", "anharmonic_coefficient", "bulk_modulus", "shear_modulus"


def _require_one_material(cells: Sequence[Atoms]) -> None:
    density_k = np.array([a.get_masses().sum() / a.get_volume() * G_PER_CM3 for a in cells])
    share_kz = np.array([np.bincount(a.numbers, minlength=120) / len(a) for a in cells])
    if np.ptp(share_kz, axis=0).max() > _SAME_COMPOSITION:
        formulas = ", ".join(a.get_chemical_formula() for a in cells)
        raise PropagonError(f"The glasses are not of one material: {formulas}.")
    if np.ptp(density_k) > _SAME_DENSITY * density_k.mean():
        raise PropagonError(
            f"The glasses are not of one material: their densities go from {density_k.min():.2f} "
            f"to {density_k.max():.2f} g/cm³."
        )


def _subjects(glasses: Atoms | Sequence[Atoms], source: Source) -> list[Subject]:
    """Those of the largest size. A smaller cell holds no sound that they lack."""
    glasses = list(glasses) if isinstance(glasses, Sequence) else [glasses]
    if not glasses:
        raise PropagonError("Give at least one glass.")
    if len(glasses) > 1 and source.force_constants is not None:
        raise PropagonError("A folder of force constants belongs to one glass; give only that one.")
    subjects = [subject_of(glass, source) for glass in glasses]
    _require_one_material([subject.atoms for subject in subjects])
    if not all(subject.anharmonic for subject in subjects):
        raise PropagonError("Without third-order constants the bulk conductivity is infinite.")
    size = max(len(subject.atoms) for subject in subjects)
    distinct = {s.atoms.positions.tobytes(): s for s in subjects if len(s.atoms) == size}
    if left_out := len(subjects) - len(distinct):
        log.warning(
            "Taking the %d distinct glass(es) of %s atoms; %d smaller or repeated are left out.",
            *(len(distinct), f"{size:,}", left_out),
        )
    return list(distinct.values())


def _measure(
    subject: Subject, method: Method, temperatures: Sequence[float], omega_max: float
) -> tuple[xr.Dataset, ...]:
    """One cell's checks, static response, Haydock chains and conductivity."""
    relaxed, second, checks = subject.relaxed()
    third = subject.third_order(relaxed)
    log.info("static response")
    response = static.static_stage(second, third, subject.model)
    log.info("Haydock's recursion")
    chains = sound.haydock_stage(second, omega_max, _BROADENING, _DIRECTIONS, method.checkpoints)
    finite = finite_conductivity(subject, second, third, method, temperatures, None, ALL_AXES, True)
    return checks, static.at_temperatures(response, temperatures, method.classical), chains, finite


def _peaks(chains: Sequence[xr.Dataset]) -> xr.Dataset:
    """Of the averaged spectra; or side by side, if the cells differ too much in shape for that."""
    try:
        return sound.peaks_stage(dict(enumerate(chains)))
    except PropagonError:
        apart = [sound.peaks_stage({0: one}).drop_vars("shell") for one in chains]
        return xr.concat(apart, "shell", data_vars="all")


def bulk(
    glasses: Atoms | Sequence[Atoms],
    *,
    pair_style: str | None = None,
    potential: PathLike | None = None,
    pair_coeff: str | Sequence[str] | None = None,
    elements: Sequence[str] | None = None,
    charges: Mapping[str, float] | None = None,
    masses: Mapping[str, float] | None = None,
    units: str | None = None,
    volume: float | None = None,
    calculator: Any = None,
    cutoff: float | None = None,
    force_constants: PathLike | None = None,
    temperature: float | Sequence[float] = (100.0, 200.0, 300.0, 500.0),
    thickness: float | Sequence[float] = (10.0, 100.0, 1000.0, 10_000.0),
    omega_p: float | None = None,
    method: str = "auto",
    classical: bool = False,
    seed: int = 0,
    threads: int | None = None,
    checkpoints: PathLike | None = None,
) -> xr.Dataset:
    """The conductivity of the infinite glass and of its films, with a range.

    Args:
        glasses: one or more cells of one material. Those of the largest size are used.
        thickness: of the films, in nm.
        omega_p: where sound ends, in rad/ps; by default the Ioffe-Regel limit.

    The other arguments are those of `kappa`.

    Returns:
        `kappa_bulk` (temperature) and `kappa_film` (temperature, thickness), each with a `_low`
        and a `_high`; `source_down` and `source_up`, the factors behind that range;
        `extrapolated_share`; `suggested_size`; and the laws of sound that were used.
    """
    temperatures, thicknesses = (
        positive("temperature", temperature),
        positive("thickness", thickness),
    )
    omega_p = None if omega_p is None else positive("omega_p", omega_p)[0]
    asked = Method.checked(method, seed=seed, classical=classical, checkpoints=checkpoints)
    require_threads(threads)
    require_no_volume(volume, "bulk")
    subjects = _subjects(glasses, Source.among(locals()))
    work = subjects[0].work
    with thread_limit(threads) as workers:
        chosen = asked.chosen_for(subjects[0], temperatures, workers)
        planned = [costs.relax(work), sparse_costs.static(work), *chosen.planned(work, workers)]
        planned.append(sparse_costs.haydock(work, _BROADENING, _DIRECTIONS))
        announce(planned * len(subjects), work, dense=chosen.method == "modes")
        omega_max = max(_OMEGA_MAX, 1.5 * (omega_p or 0.0))
        cells = [_measure(subject, chosen, temperatures, omega_max) for subject in subjects]
    checks, statics, chains, finite = zip(*cells, strict=True)
    laws = material_laws(_peaks(chains), statics, omega_p)
    kept = [*_OF_THE_LAWS, *(name + end for name in _WITH_ERRORS for end in ("", "_error"))]
    result = material_bulk(laws, finite, thicknesses).assign(laws[kept])
    result = result.assign(xr.concat(checks, "seed").mean("seed")).assign(
        size=len(subjects[0].atoms),
        seeds=len(subjects),
        sound_speed=laws.static_speed,
        sound_speed_error=laws.static_speed_error,
        static_quartic=laws.static_quartic,
        kappa_qhgk=("temperature", np.mean([one.kappa_qhgk for one in finite], axis=0)),
    )
    return stamp(result.transpose("temperature", ...), finite[0].attrs, chains[0].attrs)
