"""Independent runs of a glass at equilibrium: annealed, held at one energy, guarded and resumable.

Here r counts the runs, s their samples, and p the pieces in which they advance. Å, ps, eV and K.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np
from ase import Atoms

from propagon._base.arrays import Array
from propagon._base.checkpoints import Checkpoints
from propagon._base.machine import parallel_map
from propagon._base.progress import log, progress
from propagon._base.units import EV, KB
from propagon._dynamics import guards
from propagon._dynamics.long_waves import LongWaves
from propagon._dynamics.trajectory import Trajectory, open_trajectories
from propagon._potentials.closed_form import TERSOFF, closed_form
from propagon._potentials.interface import Potential

_T = TypeVar("_T")
#: Steps between samples. What would alias into slow motion then lies above twice the band's top.
EVERY = 6
#: Samples in a piece, after which the atoms are looked at; and pieces between two checkpoints.
_PIECE, _BETWEEN_SAVES = 40, 4
#: The anneal starts at the first of these multiples of the temperature that the glass stands. It
#: lets the glass cross the barriers that it would otherwise cross, as ageing, during the runs.
_ANNEALS = 3.0, 2.0
#: The runs share this many anneals, as a long anneal does more than several short ones.
ANNEALED_APART = 2
#: ps. The last part of the preparation, which shares out the heat and sets the energy.
_SETTLING = 2.0


def timestep_for(atoms: Atoms, potential: Potential) -> float:
    """2 fs for oxygen or silicon, and in proportion to the period of the lightest atom.

    That is about half a radian of the fastest vibration. Tersoff's force has a kink at its cutoff,
    which takes half that step.
    """
    form = closed_form(potential)
    step = min(0.002, 0.0005 * math.sqrt(atoms.get_masses().min()))
    return round(step / 2 if form and form.kind == TERSOFF else step, 4)


def preparation_for(duration: float) -> float:
    """The ps of an anneal, before runs of this length in all.

    In 1,728 a-Si atoms, 20 ps from 600 K left A at 1.5 rad/ps over twice what 120 from 900 K did.
    """
    return float(np.clip(0.3 * duration, 2 * _SETTLING, 120.0))


class Runs:
    """`runs[name]` is a field of `Samples` (r, s, ...), or one of these (r, p):

    `moved`, the mass-weighted mean square distance from the minimum in Å²; `drift`, the energy
    that the integration has made and that was taken out again; `wave`, (r, p, ...) as `LongWaves`.
    """

    def __init__(
        self,
        atoms: Atoms,
        trajectories: Sequence[Trajectory],
        temperature: float,
        seed: int,
        store: Checkpoints,
        **sampled: Any,
    ) -> None:
        self.atoms, self.trajectories, self.temperature = atoms, trajectories, temperature
        self._seed, self._store, self._sampled = seed, store, sampled
        self.waves, self.interval = LongWaves.of_cell(atoms), EVERY * trajectories[0].timestep
        state = store.latest()
        log.info("dynamics at %g K%s", temperature, ", from its checkpoint" * bool(state))
        self._stages_done = int(state.get("stages_done", 0))
        self._anneals_failed = int(state.get("anneals_failed", 0))
        self._series = {k[5:]: [v] for k, v in state.items() if k.startswith("seen_")}
        for r, one in enumerate(trajectories if state else ()):
            one.positions_nc, one.velocities_nc = state["positions"][r], state["velocities"][r]

    def __getitem__(self, name: str) -> Array:
        self._series[name] = [np.concatenate(self._series[name], axis=1)]
        return self._series[name][0]

    @property
    def annealed(self) -> bool:
        return self._anneals_failed < len(_ANNEALS)

    def _pieces(self) -> int:
        return sum(part.shape[1] for part in self._series.get("moved", ()))

    @property
    def duration(self) -> float:
        """Of each run."""
        return self._pieces() * _PIECE * self.interval

    def _each(self, work: Callable[[int], _T], first: int | None = None) -> list[_T]:
        threaded = self.trajectories[0].side_by_side
        return list(parallel_map(work, range(len(self.trajectories))[:first], threaded=threaded))

    def _state(self) -> dict[str, Any]:
        return {f"seen_{name}": self[name] for name in self._series} | {
            "stages_done": self._stages_done,
            "anneals_failed": self._anneals_failed,
            "positions": np.array([one.positions_nc for one in self.trajectories]),
            "velocities": np.array([one.velocities_nc for one in self.trajectories]),
        }

    def _moved(self, one: Trajectory) -> float:
        square_n = np.sum((one.positions_nc - self.atoms.positions) ** 2, axis=1)
        return float(np.average(square_n, weights=self.atoms.get_masses()))

    def _bathe(self, temperature: float, duration: float, r: int) -> None:
        self.trajectories[r].thermalise(temperature, duration, [self._seed, r, self._stages_done])

    def _share_anneals(self) -> None:
        for r, one in enumerate(self.trajectories):
            annealed = self.trajectories[r % ANNEALED_APART]
            one.positions_nc = annealed.positions_nc.copy()
            one.velocities_nc = annealed.velocities_nc.copy()

    def prepare(self, duration: float) -> None:
        """Anneal, cool and settle. If the anneal loosens the glass, start again with less heat."""
        count = max(2, round(duration / _SETTLING))
        hottest = (*_ANNEALS, 1.0)[self._anneals_failed]
        heat_k = np.interp(np.arange(count) / (count - 1), [0.2, 0.8], [hottest, 1.0])
        label = f"preparing at {self.temperature:g} K"
        for heat in progress(heat_k[self._stages_done :], label, count - self._stages_done):
            bath, last = self.temperature * heat, self._stages_done == count - 1
            if last:
                self._share_anneals()
            bathe = partial(self._bathe, bath, duration / count)
            self._each(bathe, None if last else ANNEALED_APART)
            self._stages_done += 1
            moved = max(map(self._moved, self.trajectories))
            if self.annealed and guards.loosened(self.atoms, moved):
                log.info("the glass does not stand an anneal at %g K; starting again", bath)
                self._anneals_failed, self._stages_done = self._anneals_failed + 1, 0
                for one in self.trajectories:
                    one.positions_nc = self.atoms.get_positions()
                    one.velocities_nc = 0 * one.positions_nc
                return self.prepare(duration)
            guards.require_solid(self.atoms, self.temperature, moved)
            self._store.offer(self._state())
        return None

    def _advance(self, pieces: int, r: int) -> dict[str, Array]:
        one, rows = self.trajectories[r], []
        first = self._series["energy_s"][0][r, :_PIECE].mean() if self._series else None
        for _ in range(pieces):
            seen = one.run(_PIECE, EVERY, **self._sampled)
            first = seen.energy_s.mean() if first is None else first
            drift = seen.energy_s.mean() - first
            one.velocities_nc = one.velocities_nc * math.sqrt(
                max(0, 1 - drift / seen.kinetic_s[-1])
            )
            wave = self.waves.amplitudes(one.positions_nc, one.velocities_nc)
            row = {name: x for name, x in seen._asdict().items() if x is not None}
            rows.append(row | {"moved": [self._moved(one)], "drift": [drift], "wave": [wave]})
        return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}

    def extend(self, duration: float) -> bool:
        """Go on until each run has lasted `duration`, in whole pieces. False if it is past that."""
        wanted = max(2, round(duration / (_PIECE * self.interval)))
        starts = range(self._pieces(), wanted, _BETWEEN_SAVES)
        for start in progress(starts, f"dynamics at {self.temperature:g} K", len(starts)):
            advanced = self._each(partial(self._advance, min(_BETWEEN_SAVES, wanted - start)))
            for name in advanced[0]:
                self._series.setdefault(name, []).append(np.array([one[name] for one in advanced]))
            guards.require_solid(self.atoms, self.temperature, self["moved"][:, -1].max())
            guards.require_no_drift(self.heating(), self.duration, self.interval / EVERY)
            if self._store.may_be_due():
                self._store.offer(self._state())
        if starts:
            self._store.save(self._state())
        return self._pieces() == wanted

    def heating(self) -> float:
        """The drift so far, as a share of the thermal energy."""
        thermal = 3 * len(self.atoms) * KB * self.temperature / EV
        return float(self["drift"].sum(axis=1).mean() / thermal)

    def require_glass(self) -> None:
        """The guards that need the whole runs."""
        guards.require_no_flow(self.atoms, self.temperature, self["moved"], self.duration)
        ends = [one.positions_nc for one in self.trajectories]
        guards.require_no_crystal(self.atoms, self.temperature, ends)


@contextmanager
def open_runs(
    atoms: Atoms,
    potential: Potential,
    count: int,
    temperature: float,
    timestep: float,
    seed: int,
    store: Checkpoints,
    **sampled: Any,
) -> Iterator[Runs]:
    """`sampled` are further keywords of `Trajectory.run`."""
    with open_trajectories(atoms, potential, count, timestep) as trajectories:
        yield Runs(atoms, trajectories, temperature, seed, store, **sampled)
