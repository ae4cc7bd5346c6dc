"""Choosing between modes and packets, and running the one that was chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from propagon._api.arguments import choice, flag, positive, require_folder, whole
from propagon._api.subject import Subject
from propagon._core.arrays import Array
from propagon._core.errors import PropagonError
from propagon._runtime.files import PathLike
from propagon._runtime.machine import memory_limit
from propagon._runtime.progress import log
from propagon._stages import costs, packets, sparse_costs, vibrations, widths
from propagon._vibrations.linewidths import require_temperatures

_OF_MODES = "exact", "stochastic", "smooth"
#: In a smaller cell, the windows hold too few modes to stand for them.
_FEWEST_FOR_PACKETS = 128


@dataclass(frozen=True)
class Method:
    """See `propagon.kappa`."""

    method: str
    linewidths: str
    delta: str
    sigma: float
    draws: int
    seed: int
    classical: bool
    checkpoints: PathLike | None

    @classmethod
    def checked(
        cls,
        method: str,
        linewidths: str = "auto",
        delta: str = "triangle",
        sigma: float = 1.0,
        draws: int = 8,
        seed: int = 0,
        classical: bool = False,
        checkpoints: PathLike | None = None,
    ) -> "Method":
        choice("method", method, ("auto", "modes", "packets"))
        choice("linewidths", linewidths, ("auto", *_OF_MODES, "none"))
        choice("delta", delta, ("triangle", "gauss"))
        whole("draws", draws, 2)
        whole("seed", seed, 0)
        require_folder(checkpoints)
        if method == "packets" and linewidths in _OF_MODES:
            raise PropagonError(
                f"{linewidths} linewidths need the modes; packets take auto or none."
            )
        numbers = positive("sigma", sigma)[0], int(draws), int(seed)
        return cls(method, linewidths, delta, *numbers, flag("classical", classical), checkpoints)

    def planned(self, work: costs.Workload, workers: int) -> list[costs.Cost]:
        if self.method == "packets":
            return [sparse_costs.packets(work, self.draws, self.linewidths != "none")]
        return sparse_costs.by_modes(work, self.linewidths, self.draws, self.sigma, workers)

    def _automatic(self, work: costs.Workload, workers: int) -> str:
        if self.linewidths in _OF_MODES or work.atoms < _FEWEST_FOR_PACKETS:
            return "modes"
        if sparse_costs.quicker_by_packets(work, self.linewidths, self.draws, self.sigma):
            log.warning(
                "Taking packets, as the modes of %s atoms would be slower.", f"{work.atoms:,}"
            )
            return "packets"
        dense, sparse = (
            max(cost.memory for cost in replace(self, method=method).planned(work, workers))
            for method in ("modes", "packets")
        )
        if dense > memory_limit() >= sparse:
            log.warning("Taking packets, as the modes would not fit in memory.")
            return "packets"
        return "modes"

    def chosen_for(self, subject: Subject, temperatures: Sequence[float], workers: int) -> "Method":
        """With no "auto" left."""
        chosen, work = self, subject.work
        if self.linewidths == "auto" and not subject.anharmonic:
            chosen = replace(chosen, linewidths="none")
        if chosen.linewidths != "none":
            require_temperatures(np.array(temperatures))
        if self.method == "auto":
            chosen = replace(chosen, method=chosen._automatic(work, workers))
        if chosen.method == "modes":
            return replace(chosen, linewidths=costs.linewidth_method(work, chosen.linewidths))
        if work.atoms < _FEWEST_FOR_PACKETS:
            raise PropagonError(
                f"Packets need at least {_FEWEST_FOR_PACKETS} atoms; got {work.atoms}. Take modes."
            )
        return chosen


def finite_conductivity(
    subject: Subject,
    second: xr.Dataset,
    third: xr.Dataset | None,
    how: Method,
    temperatures: Sequence[float],
    etas: Sequence[float] | None,
    axes_kc: Array,
    scan: bool,
) -> xr.Dataset:
    golden_rule = how.delta, how.sigma, how.draws, how.seed
    if how.method == "packets":
        found = packets.packets_stage(
            second, third, subject.model, *golden_rule, axes_kc, how.checkpoints
        )
        return packets.packet_conductivity_stage(found, temperatures, etas, how.classical, scan)
    log.info("diagonalising")
    modes, gamma = vibrations.modes_stage(second), None
    if third is not None:
        log.info("linewidths: %s", how.linewidths)
        gamma = widths.linewidths_stage(
            third, modes, subject.model, how.linewidths, *golden_rule, how.checkpoints
        )
    return vibrations.conductivity_stage(
        second, modes, gamma, temperatures, etas, how.classical, axes_kc, scan
    )
