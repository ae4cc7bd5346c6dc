from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.sound import overlaps_stage

snakemake: Any

with running(snakemake):
    save(overlaps_stage(*map(open_dataset, snakemake.input)), snakemake.output[0])
