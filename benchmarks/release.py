"""`propagon.damping` against the first release, on the same minimum."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import ase.io
import numpy as np

from benchmarks.glasses import POTENTIALS, RESULTS, ROOT, minimum

_RELEASE = "e56a16b"
#: The first call loads the compiled kernels.
_PROGRAM = """
import json, sys, time
import propagon
small, glass, potential = sys.argv[1:]
propagon.damping(propagon.read_glass(small), potential=potential, omega_max=1)
clock = time.perf_counter()
result = propagon.damping(propagon.read_glass(glass), potential=potential)
values = {name: result[name].values.tolist() for name in ("damping", "damping_error")}
print(json.dumps(values | {"seconds": time.perf_counter() - clock}))
"""


def _released_source() -> Path:
    folder = RESULTS / _RELEASE
    if not folder.exists():
        files = subprocess.check_output(["git", "archive", _RELEASE], cwd=ROOT)
        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
    return folder / "src"


def _damping(source: Path, *arguments: Any) -> dict[str, Any]:
    command = [sys.executable, "-c", _PROGRAM, *map(str, arguments)]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(source)})
    return json.loads(output.splitlines()[-1])


def against_release(material: str, size: int) -> dict[str, Any]:
    """Both times, and how far each Γ moved in units of the two errors in quadrature."""
    files = []
    for atoms in ({"aSi": 1728, "aSiO2": 3000}[material], size):
        files.append(RESULTS / f"{material}_{atoms}.xyz")
        ase.io.write(files[-1], minimum(material, atoms))
    ours, theirs = (
        _damping(source, *files, POTENTIALS[material].files[0])
        for source in (ROOT / "src", _released_source())
    )
    shells = min(len(one["damping"][0]) for one in (ours, theirs))
    (new, new_error), (old, old_error) = (
        np.array([one["damping"], one["damping_error"]])[..., :shells] for one in (ours, theirs)
    )
    moved = np.abs(new - old) / np.maximum(np.hypot(new_error, old_error), 1e-12)
    return {
        "ours": ours["seconds"],
        "peer": theirs["seconds"],
        "moved": moved[np.isfinite(moved)].tolist(),
    }
