from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.packets import packets_stage

snakemake: Any

with running(snakemake) as job:
    second, third = map(open_dataset, snakemake.input)
    settings = {**snakemake.params.settings, "checkpoint_root": job.checkpoints}
    save(
        packets_stage(second, third, job.potential, **settings), snakemake.output[0], compress=True
    )
