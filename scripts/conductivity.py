from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.packets import packet_conductivity_stage
from propagon._stages.vibrations import conductivity_stage

snakemake: Any

with running(snakemake):
    stage: Any = packet_conductivity_stage if len(snakemake.input) == 1 else conductivity_stage
    given = snakemake.params.temperatures, snakemake.params.eta, snakemake.params.classical
    save(stage(*map(open_dataset, snakemake.input), *given), snakemake.output[0])
