from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.widths import linewidths_stage

snakemake: Any

with running(snakemake) as job:
    third, modes = open_dataset(snakemake.input.third), open_dataset(snakemake.input.modes)
    settings = {**snakemake.params.settings, "checkpoint_root": job.checkpoints}
    save(linewidths_stage(third, modes, job.potential, **settings), snakemake.output[0])
