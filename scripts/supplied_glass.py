from typing import Any

from propagon._config.job import running
from propagon._config.resolve import structure_of
from propagon._records.store import save
from propagon._stages.glass import supplied_glass

snakemake: Any

with running(snakemake) as job:
    file = job.sample["file"]
    glass = supplied_glass(structure_of(job.material, file), job.potential, file=file)
    save(glass.assign_attrs(source_digest=snakemake.params.source), snakemake.output[0])
