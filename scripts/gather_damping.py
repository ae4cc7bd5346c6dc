from typing import Any

from propagon._config.job import running
from propagon._records.store import load_all, save
from propagon._stages.static import at_temperatures
from propagon._study.damping import gather_damping

snakemake: Any

with running(snakemake):
    given = snakemake.params
    statics = {
        key: at_temperatures(record, given.temperatures, given.classical)
        for key, record in load_all(given.samples, snakemake.input.statics).items()
    }
    peaks = load_all(given.sizes, snakemake.input.peaks)
    save(gather_damping(peaks, statics, given.settings), snakemake.output[0], compress=True)
