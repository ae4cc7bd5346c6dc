from typing import Any

from propagon._config.job import running
from propagon._records.store import load_all, save
from propagon._study.quench_rates import gather_quench_rates
from propagon._study.tables import quench_rates_table, write_markdown

snakemake: Any

with running(snakemake):
    samples = snakemake.params.samples
    rates = gather_quench_rates(
        load_all(samples, snakemake.input.glasses), load_all(samples, snakemake.input.chains)
    )
    save(rates, snakemake.output.dataset)
    write_markdown(quench_rates_table(rates), snakemake.output.markdown)
