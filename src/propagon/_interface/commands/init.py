"""`propagon init`."""

import shutil
from pathlib import Path

from propagon._base.errors import PropagonError
from propagon._pipeline.config.location import WORKFLOW_PARTS, shipped_workflow

#: What a study does not edit as a rule, and what must match the package.
_CODE = ("Snakefile", "workflow/rules", "workflow/schemas", "workflow/report", "scripts", "envs")


def _is_of_first_release(snakefile: Path) -> bool:
    return snakefile.is_file() and b"plan import Plan, plain_errors" in snakefile.read_bytes()


def _set_code_aside(target: Path) -> Path:
    aside = target / "previous_workflow"
    if aside.exists():
        raise PropagonError(f"{aside} exists, and init overwrites nothing.")
    for part in (part for part in _CODE if (target / part).exists()):
        (aside / part).parent.mkdir(parents=True, exist_ok=True)
        (target / part).rename(aside / part)
    return aside


def init(folder: str) -> None:
    source, target = shipped_workflow(), Path(folder)
    files = [
        path.relative_to(source)
        for part in WORKFLOW_PARTS
        for path in (source / part, *(source / part).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]
    try:
        if _is_of_first_release(target / "Snakefile"):
            print(f"The rules and scripts of the earlier release are in {_set_code_aside(target)}.")
            files = [file for file in files if not (target / file).exists()]
        if clash := next((file for file in files if (target / file).exists()), None):
            raise PropagonError(f"{target / clash} exists, and init overwrites nothing.")
        for file in files:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / file, target / file)
    except OSError as error:
        raise PropagonError(f"Cannot write to {target}: {error.strerror}.") from error
    print(
        f"The workflow is in {target}. There, `snakemake --cores 2` runs config/config.yaml.\n"
        "For glasses of your own, write my.yaml with the keys of config/README.md, and then:\n"
        "  propagon estimate --configfile my.yaml\n"
        "  snakemake --cores 2 --configfile my.yaml"
    )
