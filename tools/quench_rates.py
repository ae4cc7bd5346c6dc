"""Print density, defects and sound speeds against the quench rate, as a Markdown table.

snakemake --cores 2 --configfile config/quench_rates.yaml
python tools/quench_rates.py
"""

from pathlib import Path

import numpy as np

from propagon import open_dataset
from propagon._config.schema import read_yaml

config = read_yaml(Path(__file__).parents[1] / "config/quench_rates.yaml")
glasses, damping = (
    open_dataset(f"{config['results']}/datasets/{n}.nc") for n in ("glasses", "damping")
)
print("| Glass | Rate (K/ps) | Density (g/cm³) | Defects | c_T (m/s) | c_L (m/s) |")
print("| --- " * 6 + "|")
for name, material in config["materials"].items():
    slowest = material["quench"][2]  # the stage across the glass transition
    rate = np.ptp(slowest["temperature"]) / slowest["duration"]
    glass, sound = (d.sel(material=name, size=material["sizes"][0]) for d in (glasses, damping))
    root = np.sqrt(float(glass.seeds))
    cells = [
        f"{material['base']}, {material['sizes'][0]}",
        f"{rate:.3g}",
        f"{glass.density_mean:.3f} ± {glass.density_std / root:.3f}",
        f"{glass.coordination_defects_mean:.1%} ± {glass.coordination_defects_std / root:.1%}",
    ]
    for branch in (sound.sel(branch=b) for b in "TL"):
        cells.append(f"{branch.sound_speed:.0f} ± {branch.sound_speed_error:.0f}")
    print(f"| {' | '.join(cells)} |")
