from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.forces import relax_stage

snakemake: Any

with running(snakemake) as job:
    relaxed, second = relax_stage(open_dataset(snakemake.input[0]), job.potential)
    save(relaxed, snakemake.output.relaxed)
    save(second, snakemake.output.second)
