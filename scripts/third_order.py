from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.forces import third_order_stage

snakemake: Any

with running(snakemake) as job:
    save(third_order_stage(open_dataset(snakemake.input[0]), job.potential), snakemake.output[0])
