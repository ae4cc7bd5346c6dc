from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._stages.vibrations import conductivity_stage

snakemake: Any

with running(snakemake):
    second, modes, widths = map(open_dataset, snakemake.input)
    temperatures, eta = snakemake.params.temperatures, snakemake.params.eta
    save(conductivity_stage(second, modes, widths, temperatures, eta), snakemake.output[0])
