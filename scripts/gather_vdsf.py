from typing import Any

from propagon._config.job import running
from propagon._records.store import load_all, save
from propagon._study.gather import gather_vdsf

snakemake: Any

with running(snakemake):
    samples = load_all(snakemake.params.dense, snakemake.input.samples)
    chains = load_all(snakemake.params.samples, snakemake.input.chains)
    overlaps = load_all(snakemake.params.dense, snakemake.input.overlaps)
    omega_max = {name: given["omega_max"] for name, given in snakemake.params.settings.items()}
    save(gather_vdsf(chains, overlaps, samples, omega_max), snakemake.output[0], compress=True)
