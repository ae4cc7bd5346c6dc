from typing import Any

from propagon._config.job import running
from propagon._records.store import load_all, save
from propagon._study.damping import gather_damping

snakemake: Any

with running(snakemake):
    samples = load_all(snakemake.params.dense, snakemake.input.samples)
    peaks = load_all(snakemake.params.sizes, snakemake.input.peaks)
    save(
        gather_damping(peaks, samples, snakemake.params.settings),
        snakemake.output[0],
        compress=True,
    )
