from typing import Any

from propagon._config.job import running
from propagon._records.store import open_dataset, save
from propagon._study.claims import judge
from propagon._study.tables import claims_table, write_html, write_markdown

snakemake: Any

with running(snakemake):
    datasets = {name: open_dataset(path) for name, path in snakemake.input.items()}
    claims = judge(
        datasets, {name: given["paper"] for name, given in snakemake.params.settings.items()}
    )
    save(claims, snakemake.output.dataset)
    write_markdown(claims_table(claims), snakemake.output.markdown)
    write_html(claims_table(claims), snakemake.output.table)
