from typing import Any

from propagon._config.job import running
from propagon._records.store import load_all, open_dataset, save
from propagon._stages.sound import peaks_stage

snakemake: Any

with running(snakemake):
    chains = load_all(snakemake.params.seeds, snakemake.input.chains)
    save(
        peaks_stage(chains, [open_dataset(path) for path in snakemake.input.overlaps]),
        snakemake.output[0],
    )
