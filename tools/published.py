"""Draw the manual's figures and tables from the datasets in resources/published.

python tools/published.py          # writes results/published/figures and results/published/tables
python tools/published.py --store  # first takes the datasets of both studies from results/
"""

import argparse
import inspect
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xarray as xr

from propagon._paper import tables
from propagon._paper.claims import judge
from propagon._paper.figures import catalogue, style
from propagon._paper.summary import summary_table
from propagon._pipeline.config.resolve import resolve
from propagon._pipeline.config.schema import read_yaml
from propagon._pipeline.datasets.store import open_dataset, save

ROOT = Path(__file__).parents[1]
PUBLISHED = ROOT / "resources/published"
#: The configs of the fast and of the slow glasses.
STUDIES = "paper_sizes", "paper_rates"
JUDGED = "glasses", "damping", "conductivity", "bulk"
GATHERED = *JUDGED, "calibration"
DRAWN_FOR_SLOW = "fig2_damping", "fig8_anharmonic"


def store(study: str) -> None:
    """What is listed by mode, and κ by frequency, stay behind. Nothing draws them."""
    (PUBLISHED / study).mkdir(exist_ok=True)
    for name in GATHERED:
        dataset = open_dataset(ROOT / f"results/{study}/datasets/{name}.nc")
        dataset = dataset.drop_dims("mode", errors="ignore")
        if name == "conductivity":
            spectra = [n for n, x in dataset.items() if "frequency" in x.dims and n != "dos"]
            dataset = dataset.drop_vars(spectra)
        save(dataset, PUBLISHED / f"{study}/{name}.nc", compress=True)


def _opened(study: str, *names: str) -> dict[str, xr.Dataset]:
    return {name: open_dataset(PUBLISHED / f"{study}/{name}.nc") for name in names}


def _tables(study: str) -> dict[str, pd.DataFrame]:
    datasets = _opened(study, *JUDGED)
    materials = resolve(read_yaml(ROOT / f"config/{study}.yaml"), ROOT)["materials"]
    papers = {name: materials[name].get("paper") for name in datasets["bulk"].material.values}
    return {
        "claims": tables.claims_table(judge(datasets, papers)),
        "calibration": tables.calibration_table(_opened(study, "calibration")["calibration"]),
        "summary": summary_table(**datasets).set_index(""),
    }


def write_tables(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    fast, slow = map(_tables, STUDIES)
    for name in ("claims", "calibration"):
        tables.write_markdown(pd.concat([fast[name], slow[name]]), folder / f"{name}.md")
    side_by_side = [
        name for pair in zip(fast["summary"], slow["summary"], strict=True) for name in pair
    ]
    summary = fast["summary"].join(slow["summary"])[side_by_side]
    tables.write_markdown(summary.reset_index(), folder / "summary.md")


def _draw(figure: str, datasets: Mapping[str, xr.Dataset], stem: Path) -> None:
    draw = catalogue.FIGURES[figure]
    drawn = draw(**{x: datasets[x] for x in inspect.signature(draw).parameters if x in datasets})
    for ending in (".png", ".pdf"):
        style.save(drawn, stem.with_suffix(ending))


def draw_figures(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    fast, slow = (_opened(study, *GATHERED) for study in STUDIES)
    fast["ring_down"] = open_dataset(PUBLISHED / "ring_down.nc")
    for figure in catalogue.FIGURES:
        _draw(figure, fast, folder / figure)
    for figure in DRAWN_FOR_SLOW:
        _draw(figure, slow, folder / f"{figure}_slow")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--store", action="store_true")
    if parser.parse_args().store:
        for study in STUDIES:
            store(study)
    write_tables(ROOT / "results/published/tables")
    draw_figures(ROOT / "results/published/figures")
    print("The figures are in results/published/figures, and the tables beside them.")
