from typing import Any

from propagon._config.job import running
from propagon._config.resolve import structure_of
from propagon._records.store import save
from propagon._stages.glass import supplied_glass

snakemake: Any

with running(snakemake) as job:
    atoms = structure_of(job.material, snakemake.input[0])
    save(supplied_glass(atoms, job.potential, file=snakemake.input[0]), snakemake.output[0])
