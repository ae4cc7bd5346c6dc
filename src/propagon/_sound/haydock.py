"""The harmonic VDSF by Haydock's recursion, with every chain run until its damping settles."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from propagon._core.arrays import Array
from propagon._core.errors import PropagonWarning
from propagon._forces.second_order import SecondOrder
from propagon._runtime.checkpoints import Checkpoints, digest
from propagon._runtime.files import PathLike
from propagon._runtime.progress import log, progress
from propagon._sound.lanczos import Chains, continued_fraction
from propagon._sound.peaks import find_peak
from propagon._sound.waves import BRANCHES, Shell, plane_waves, shells
from propagon._sparse.lanes import LANES

#: A direction of a T shell takes four lanes, and a shell must fit one panel.
MAX_DIRECTIONS = LANES // 4
_FIRST_CHECK = 200
_GROWTH = 1.3
_TOLERANCE = 0.02
#: Shells are chosen by the first shell's speed, which overestimates the later peaks.
_MARGIN = 1.1


@dataclass(frozen=True)
class ShellChains:
    """The Lanczos coefficients of one shell and branch; the lanes of a direction are adjacent.

    `steps_needed` is where Γ came to rest, or -1 if it never did.
    """

    shell: Shell
    branch: str
    a_ks: Array
    b_ks: Array
    steps_needed: int = -1

    @property
    def top(self) -> float:
        """No sound peak lies above this: the waves' rms frequency, with room to spare."""
        return 1.3 * float(np.sqrt(np.average(self.a_ks[:, 0], weights=self.b_ks[:, 0] ** 2)))

    def spectrum(self, omega_w: Array, epsilon: float) -> Array:
        """S for each direction, averaged over its polarisations."""
        lanes_kw = continued_fraction(self.a_ks, self.b_ks, omega_w, epsilon)
        return 2 * lanes_kw.reshape(len(self.shell.vectors_kc), -1, len(omega_w)).mean(axis=1)


def _lanes_of(shell: Shell, branch: str) -> int:
    return len(shell.vectors_kc) * (2 if branch == "L" else 4)


def _pack(wanted: Sequence[tuple[Shell, str]]) -> Iterator[list[tuple[Shell, str]]]:
    """Fill panels in order, so that those in one panel need about as many steps."""
    waiting = list(wanted)
    while waiting:
        panel, rest, free = [], [], LANES
        for item in waiting:
            if _lanes_of(*item) <= free:
                panel.append(item)
                free -= _lanes_of(*item)
            else:
                rest.append(item)
        yield panel
        waiting = rest


def _settled_at(history: Sequence[tuple[int, float]], epsilon: float) -> int:
    """The first check from which Γ stayed near its last value, or -1 if under three did."""
    last = history[-1][1]
    allowed = _TOLERANCE * (last + 0.1 * epsilon)
    moving = [i for i, (_, damping) in enumerate(history) if abs(damping - last) > allowed]
    first = moving[-1] + 1 if moving else 0
    return history[first][0] if len(history) - first >= 3 else -1


def _run_panel(
    second: SecondOrder, blocks_p9: Array, panel: Sequence[tuple[Shell, str]], epsilon: float
) -> list[ShellChains]:
    pattern = second.pattern
    starts_kx = plane_waves(pattern.positions_nc, [shell.waves(branch) for shell, branch in panel])
    chains = Chains(pattern.start_n, pattern.column_p, blocks_p9, starts_kx)
    edges = np.cumsum([0, *(_lanes_of(*item) for item in panel)])
    histories: list[list[tuple[int, float]]] = [[] for _ in panel]
    done: dict[int, ShellChains] = {}
    steps = _FIRST_CHECK
    while len(done) < len(panel):
        chains.advance(steps - len(chains.a))
        a_ks, b_ks = np.transpose(chains.a), np.transpose(chains.b[:-1])
        # After n steps the poles are about π ω_max / 2n apart. Until that nears the width, Γ can
        # rest at a wrong value; once it is far below ε, nothing is left to resolve.
        spacing = (
            np.pi * np.sqrt((a_ks + 2 * b_ks)[:, steps // 2 :].mean(axis=1).max()) / (2 * steps)
        )
        for i in set(range(len(panel))) - set(done):
            a, b = (np.ascontiguousarray(x[edges[i] : edges[i + 1]]) for x in (a_ks, b_ks))
            so_far = ShellChains(*panel[i], a, b)
            damping = find_peak(so_far.spectrum, so_far.top, epsilon).damping
            histories[i].append((steps, damping))
            needed = _settled_at(histories[i], epsilon)
            if (needed > 0 and spacing < 1.5 * (damping + epsilon)) or (
                spacing < epsilon / 10 and len(histories[i]) >= 6
            ):
                done[i] = ShellChains(*panel[i], a, b, needed)
        steps = int(steps * _GROWTH)
    log.debug("%d lanes took %d steps", edges[-1], len(chains.a))
    return [done[i] for i in range(len(panel))]


def haydock(
    second: SecondOrder,
    omega_max: float,
    epsilon: float,
    directions: int,
    checkpoint_root: PathLike | None = None,
) -> list[ShellChains]:
    """The chains of all shells whose peak lies below about `omega_max`; three at the least."""
    blocks_p9, cell_cc = second.dynamical_blocks(), second.pattern.cell_cc
    key = digest(second.pattern.positions_nc, blocks_p9[:1000], omega_max, epsilon, directions)
    checkpoints = Checkpoints(checkpoint_root, key)
    state = checkpoints.latest() or {}
    for bookkeeping in ("format_version", "key", "step"):
        state.pop(bookkeeping, None)

    def run(wanted: Sequence[tuple[Shell, str]]) -> list[ShellChains]:
        panels = list(_pack(wanted))
        for panel in progress(panels, "Haydock", len(panels)):
            if f"a{panel[0][1]}{panel[0][0].index}" not in state:
                for result in _run_panel(second, blocks_p9, panel, epsilon):
                    name = f"{result.branch}{result.shell.index}"
                    state[f"a{name}"], state[f"b{name}"] = result.a_ks, result.b_ks
                    state[f"n{name}"] = np.array(result.steps_needed)
                checkpoints.save(len(state), state)
        return [
            ShellChains(shell, b, state[f"a{name}"], state[f"b{name}"], int(state[f"n{name}"]))
            for shell, b in wanted
            for name in [f"{b}{shell.index}"]
        ]

    lowest = shells(cell_cc, 0.0, directions)[0]
    first = run([(lowest, branch) for branch in BRANCHES])
    later = []
    for chains in first:
        speed = find_peak(chains.spectrum, chains.top, epsilon).omega / lowest.q
        # Beyond one wavelength per two atomic spacings there is no sound.
        zone = np.pi * np.cbrt(len(second.atoms) / second.atoms.get_volume())
        for shell in shells(cell_cc, min(_MARGIN * omega_max / speed, zone), directions)[1:]:
            later.append((speed * shell.q, shell, chains.branch))
    later.sort(key=lambda item: item[0])
    results = first + run([(shell, branch) for _, shell, branch in later])
    if restless := [chains for chains in results if chains.steps_needed < 0]:
        message = f"The damping of {len(restless)} shell(s) did not settle; see `converged`."
        warnings.warn(message, PropagonWarning, stacklevel=2)
    checkpoints.discard()
    return results
