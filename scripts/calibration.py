from typing import Any

from propagon._config.job import running
from propagon._records.store import load_all, open_dataset, save
from propagon._stages.static import at_temperatures
from propagon._study.calibration import calibrate
from propagon._study.tables import calibration_table, write_markdown

snakemake: Any

with running(snakemake):
    keys, bulk = snakemake.params.samples, open_dataset(snakemake.input.bulk)
    statics = {
        key: at_temperatures(record, bulk.temperature.values.tolist(), snakemake.params.classical)
        for key, record in load_all(keys, snakemake.input.statics).items()
    }
    chains, samples = (load_all(keys, snakemake.input[name]) for name in ("chains", "samples"))
    calibration = calibrate(chains, statics, samples, bulk)
    save(calibration, snakemake.output.dataset)
    write_markdown(calibration_table(calibration), snakemake.output.markdown)
