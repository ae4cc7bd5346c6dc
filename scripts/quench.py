from typing import Any

from propagon._config.job import running
from propagon._records.store import save
from propagon._stages.glass import quenched_glass

snakemake: Any

with running(snakemake) as job:
    save(quenched_glass(job.recipe, job.quench()), snakemake.output[0])
