"""The manual's tables are what `make published` makes of the datasets that ship."""

import runpy

import pytest
from conftest import ROOT

TOOL = runpy.run_path(str(ROOT / "tools/published.py"))


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    TOOL["write_tables"](folder)
    return folder


@pytest.mark.parametrize("name", ["claims", "calibration", "summary"])
def test_a_table_of_the_manual_is_that_of_the_datasets(tables, name):
    assert (tables / f"{name}.md").read_text() == (ROOT / f"docs/{name}.md").read_text()


def test_the_figures_are_drawn_and_the_manual_shows_each(tmp_path):
    TOOL["draw_figures"](tmp_path)
    drawn = {path.name for path in tmp_path.glob("*.png")}
    assert drawn == {path.name for path in ROOT.glob("docs/figures/fig*.png")}
    assert all(f"figures/{name}" in (ROOT / "docs/results.md").read_text() for name in drawn)


def test_the_readme_quotes_the_bulk_values_of_the_summary(tables):
    rows = (tables / "summary.md").read_text().splitlines()
    values = [x.strip() for row in rows if row.startswith("| Bulk") for x in row.split("|")[2:-1]]
    assert len(values) == 12
    assert all(value in (ROOT / "README.md").read_text() for value in values)
