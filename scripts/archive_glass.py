from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset
from propagon._stages.glass import archive

snakemake: Any

with running(snakemake):
    archive(
        open_dataset(snakemake.input[0]), snakemake.output.structure, snakemake.output.provenance
    )
