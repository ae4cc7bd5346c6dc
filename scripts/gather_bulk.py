from typing import Any

from propagon._config.job import running
from propagon._reading.measured import read_measured
from propagon._records.store import load_all, open_dataset, save
from propagon._study.bulk import gather_bulk

snakemake: Any

with running(snakemake):
    samples = load_all(snakemake.params.samples, snakemake.input.samples)
    settings = snakemake.params.settings
    films = {name: given["films"] or [] for name, given in settings.items()}
    measured = {
        name: [{**table, "points": read_measured(table["file"])} for table in given["measured"]]
        for name, given in settings.items()
    }
    bulk = gather_bulk(
        open_dataset(snakemake.input.damping),
        samples,
        snakemake.params.thicknesses,
        films,
        measured,
    )
    save(bulk.assign_attrs(source_digest=snakemake.params.source), snakemake.output[0])
