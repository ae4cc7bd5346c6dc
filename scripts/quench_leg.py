from typing import Any

from propagon._config.job import running

snakemake: Any

with running(snakemake) as job:
    job.quench(share=1 - int(snakemake.wildcards.left) / snakemake.params.legs)
