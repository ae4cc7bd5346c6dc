"""Time and peak memory of each stage against the atoms; MD speed; the stochastic error."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from benchmarks.glasses import POTENTIALS, quenched, relaxed
from benchmarks.peers import timed
from propagon._forces.relax import relax
from propagon._forces.second_order import second_order
from propagon._forces.third_order import third_order
from propagon._glass.protocol import Stage
from propagon._glass.quench import Recipe, quench
from propagon._sound.lanczos import Chains, continued_fraction
from propagon._sound.overlaps import modes_kept_exact, sound_weights
from propagon._sound.waves import plane_waves, shells
from propagon._sparse.lanes import LANES
from propagon._transport.finite import conductivity
from propagon._vibrations.linewidths import Delta, Linewidths, linewidths
from propagon._vibrations.modes import normal_modes

_T = TypeVar("_T")
HAYDOCK_STEPS = 100
_ROOM, _ETA = np.array([300.0]), np.array([0.1])


class _Meter:
    """Seconds and peak resident bytes by stage. Linux alone can reset the peak."""

    def __init__(self) -> None:
        self.stages: dict[str, tuple[float, float]] = {}

    def __call__(self, stage: str, work: Callable[[], _T]) -> _T:
        Path("/proc/self/clear_refs").write_text("5")
        seconds, result = timed(work)
        (kilobytes,) = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())
        self.stages[stage] = seconds, 1024.0 * int(kilobytes)
        return result


def _dense(size: int, sigma: float) -> dict[str, Any]:
    atoms, potential, meter = relaxed("aSi", size), POTENTIALS["aSi"], _Meter()
    shaken = atoms.copy()
    shaken.rattle(0.03, seed=1)
    meter("relax", lambda: relax(shaken, potential))
    second = meter("second order", lambda: second_order(atoms, potential))
    third = meter("third order", lambda: third_order(atoms, potential))
    assert third
    modes = meter("modes", lambda: normal_modes(second))
    exact_m = modes_kept_exact(sound_weights(atoms.positions, atoms.cell.array, modes))
    widths = meter(
        "stochastic linewidths", lambda: linewidths(third, modes, Delta(sigma=sigma), exact_m)
    )
    meter("AF and QHGK", lambda: conductivity(second, modes, _ROOM, _ETA, widths.draws_at(_ROOM)))
    return meter.stages


def dense(size: int) -> dict[str, Any]:
    """The whole chain to κ_QHGK for a-Si."""
    _dense(216, 10.0)  # loads the compiled kernels
    return _dense(size, 1.0)


def _sparse(size: int) -> dict[str, Any]:
    atoms, meter = relaxed("aSiO2", size), _Meter()
    second = meter("second order", lambda: second_order(atoms, POTENTIALS["aSiO2"]))
    pattern = second.pattern

    def one_panel() -> None:
        waves = [shell.waves("T") for shell in shells(pattern.cell_cc, 0.0, 3)]
        starts_kx = plane_waves(pattern.positions_nc, waves)[:LANES]
        chains = Chains(pattern.start_n, pattern.column_p, second.dynamical_blocks(), starts_kx)
        chains.advance(HAYDOCK_STEPS)
        a_ks, b_ks = (np.ascontiguousarray(np.transpose(x)) for x in (chains.a, chains.b[:-1]))
        continued_fraction(a_ks, b_ks, np.linspace(0, 30, 600), 0.1)

    meter(f"Haydock, {HAYDOCK_STEPS} steps of {LANES // 2} waves", one_panel)
    return meter.stages


def sparse(size: int) -> dict[str, Any]:
    """Force constants and Haydock's recursion for tiled a-SiO2."""
    _sparse(648)  # loads the compiled kernels
    return _sparse(size)


def dynamics(material: str, size: int) -> dict[str, Any]:
    """Atom-steps a second of a shipped glass at 3000 K, on one rank and on two."""
    steps = 1000 if material == "aSi" else 200
    stages = [Stage("nvt", 3000.0, 3000.0, 2 * steps, 0.002)]
    recipe = Recipe(quenched(material, size), size, POTENTIALS[material], stages, 1, steps)
    speeds = []
    for ranks in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            done = quench(recipe, folder, ranks)
        speeds.append(size * steps / done.trace["seconds"][-1])
    return {"style": done.pair_style.split()[0], "speeds": speeds}


def coverage(material: str, size: int, seeds: int) -> dict[str, Any]:
    """Stochastic κ_QHGK at 300 K, with the default settings, against the exact value."""
    atoms, potential = relaxed(material, size), POTENTIALS[material]
    second, third = second_order(atoms, potential), third_order(atoms, potential)
    assert third
    modes = normal_modes(second)

    def qhgk(widths: Linewidths) -> tuple[float, float]:
        result = conductivity(second, modes, _ROOM, _ETA, widths.draws_at(_ROOM))
        assert result.qhgk_tm is not None and result.qhgk_error_t is not None
        return float(result.qhgk_tm.sum()), float(result.qhgk_error_t[0])

    exact_m = modes_kept_exact(sound_weights(atoms.positions, atoms.cell.array, modes))
    truth, _ = qhgk(linewidths(third, modes, Delta(), exact_m | True))
    kappa, error = np.transpose(
        [qhgk(linewidths(third, modes, Delta(), exact_m, seed=seed)) for seed in range(seeds)]
    )
    miss = np.abs(kappa - truth)
    return {
        "worst": float(miss.max() / truth),
        "error": float(error.mean() / truth),
        "within": [int(np.sum(miss < n * error)) for n in (1, 2)],
    }
