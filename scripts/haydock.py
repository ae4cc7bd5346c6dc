from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.sound import haydock_stage

snakemake: Any

with running(snakemake) as job:
    settings = {**snakemake.params, "checkpoint_root": job.checkpoints}
    save(
        haydock_stage(open_dataset(snakemake.input[0]), **settings),
        snakemake.output[0],
        compress=True,
    )
