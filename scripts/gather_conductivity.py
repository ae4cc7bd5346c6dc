from typing import Any

from propagon._config.job import running
from propagon._records.store import load_all, open_dataset, save
from propagon._study.gather import gather_conductivity

snakemake: Any

with running(snakemake):
    samples = load_all(snakemake.params.samples, snakemake.input.samples)
    save(
        gather_conductivity(samples, open_dataset(snakemake.input.damping)),
        snakemake.output[0],
        compress=True,
    )
