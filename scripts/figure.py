from typing import Any

from propagon._config.job import running
from propagon._figures.paper import FIGURES
from propagon._figures.style import save
from propagon._records.store import open_dataset

snakemake: Any

with running(snakemake):
    datasets = {name: open_dataset(path) for name, path in snakemake.input.items()}
    figure = FIGURES[snakemake.wildcards.figure](**datasets)
    for path in snakemake.output:
        save(figure, path)
