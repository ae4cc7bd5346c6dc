"""`propagon init`."""

import shutil
from pathlib import Path

from propagon._config.location import WORKFLOW_PARTS, shipped_workflow
from propagon._core.errors import PropagonError


def init(folder: str) -> None:
    source, target = shipped_workflow(), Path(folder)
    files = [
        path.relative_to(source)
        for part in WORKFLOW_PARTS
        for path in (source / part, *(source / part).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]
    try:
        if clash := next((file for file in files if (target / file).exists()), None):
            raise PropagonError(f"{target / clash} exists, and init overwrites nothing.")
        for file in files:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / file, target / file)
    except OSError as error:
        raise PropagonError(f"Cannot write to {target}: {error.strerror}.") from error
    print(f"The workflow is in {target}. Edit config/config.yaml there, then: snakemake --cores 2")
