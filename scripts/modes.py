from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.vibrations import modes_stage

snakemake: Any

with running(snakemake):
    save(modes_stage(open_dataset(snakemake.input[0])), snakemake.output[0])
