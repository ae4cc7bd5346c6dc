"""Run by kALDo's own Python, in the folder that holds LAMMPS's force constants."""

import json
import math
import time
from pathlib import Path

from kaldo.forceconstants import ForceConstants
from kaldo.phonons import Phonons

constants = ForceConstants.from_folder(".", format="lammps")
phonons = Phonons(
    constants,
    temperature=300,
    third_bandwidth=1 / (2 * math.pi),  # THz
    broadening_shape="triangle",
    storage="memory",
)
modes = phonons.frequency, phonons.eigenvectors  # computed here, before the clock starts
clock = time.perf_counter()
gamma = phonons.bandwidth.ravel()[3:] / 2
seconds = time.perf_counter() - clock
Path("widths.json").write_text(json.dumps({"seconds": seconds, "gamma": gamma.tolist()}))
