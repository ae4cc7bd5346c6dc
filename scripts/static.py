from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.static import static_stage

snakemake: Any

with running(snakemake) as job:
    second, third = map(open_dataset, snakemake.input)
    save(static_stage(second, third, job.potential), snakemake.output[0])
