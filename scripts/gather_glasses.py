from typing import Any

from propagon._config.job import running
from propagon._records.store import load_all, save
from propagon._study.gather import gather_glasses
from propagon._study.tables import checks_table, write_html

snakemake: Any

with running(snakemake):
    samples = snakemake.params.samples
    glasses = gather_glasses(
        load_all(samples, snakemake.input.glasses), load_all(samples, snakemake.input.relaxed)
    )
    save(glasses, snakemake.output.dataset, compress=True)
    write_html(checks_table(glasses), snakemake.output.table)
