"""The pair style and the pair_coeff lines that go with a potential file."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from ase.data import chemical_symbols

from propagon._base.errors import PropagonError, PropagonWarning
from propagon._base.text import plain_name
from propagon._potentials.lammps.coefficients import with_symbols
from propagon._potentials.lammps.files import potential_text
from propagon._potentials.lammps.script import read_script
from propagon._potentials.lammps.styles import plain_style

Lines = list[list[str]]

_NAMES_ITS_STYLE = re.compile(r"\.(tersoff(\.zbl|\.mod)?|vashishta|sw|eam\.alloy|eam\.fs)$")
_STYLE_OF_ENDING = {".eam": "eam", ".snapcoeff": "snap", ".snapparam": "snap", ".pod": "pod"}
_STYLE_OF_ENDING |= {".uf3": "uf3", ".ace": "pace", ".yace": "pace"}
#: For the styles with two files, the parts of their names that differ, in pair_coeff's order.
_TWO_FILES = {
    "snap": [(".snapcoeff", ".snapparam")],
    "pod": [("param.pod", "coeff.pod"), ("param.pod", "coefficients.pod")],
}


def style_for(given: list[str] | None, name: str, file: Path | None) -> list[str]:
    """LAMMPS reads some files of one family as another's without complaint, hence the check."""
    ending = _NAMES_ITS_STYLE.search(plain_name(name))
    if given is None and not name:
        raise PropagonError(
            "No potential was given. Give its file with --potential, or a pair style with "
            "--pair-style and --pair-coeff."
        )
    if given is None:
        style = ending[1].replace(".", "/") if ending else None
        style = style or _STYLE_OF_ENDING.get(Path(plain_name(name)).suffix)
        if style is None:
            raise PropagonError("Give the pair style: the potential's file name does not tell it.")
        given = [style]
    family = ending[1].split(".")[0] if ending else None
    if family and given[0].split("/")[0] in {"tersoff", "vashishta", "sw", "eam"} - {family}:
        raise PropagonError(f"By its name, {name!r} is for pair style {family}, not {given[0]!r}.")
    if file and [plain_style(word) for word in given] == ["uf3"]:
        return [*given, "3" if re.search(r"(?m)^\s*3B\s", potential_text(file)) else "2"]
    return given


def _two_files(style: str, file: Path) -> list[str]:
    for parts in _TWO_FILES[style]:
        for own in (part for part in parts if part in file.name):
            files = [file.with_name(file.name.replace(own, part)) for part in parts]
            if all(path.is_file() for path in files):
                return [str(path) for path in files]
    first, second = _TWO_FILES[style][0]
    raise PropagonError(
        f"Pair style {style!r} takes two files, *{first} and *{second}, and {file.name!r} has no "
        "partner beside it. Name both in pair_coeff."
    )


def lines_for(style: Sequence[str], file: Path | None, elements: Sequence[str]) -> Lines:
    name = plain_style(style[0])
    if name == "mliap":
        return [["*", "*", "{elements}"]]
    if name == "nep" and len(style) > 1:
        return [["*", "*"]]
    if file is None:
        raise PropagonError("Give a potential file, or pair_coeff lines, for the pair style.")
    if name == "eam":
        if len(set(elements)) > 1:
            raise PropagonError("Pair style 'eam' takes a pair_coeff line for each element.")
        return [["*", "*", "{potential}"]]
    if name not in _TWO_FILES:
        return [["*", "*", "{potential}", "{elements}"]]
    if (script := script_for(file)) and "hybrid" in potential_text(script):
        warnings.warn(
            f"{script.name} adds other terms, such as ZBL, to {file.name}, and pair style "
            f"{name!r} alone leaves them out. Give {script.name} as the potential, with no style.",
            PropagonWarning,
            stacklevel=2,
        )
    return [["*", "*", *_two_files(name, file), "{elements}"]]


def script_for(file: Path) -> Path | None:
    """SNAP and ML-IAP models come with a few LAMMPS commands, in X.snap or X.mliap."""
    found = re.fullmatch(r"(.*\.(snap|mliap))(coeff|param|\.model|\.descriptor)?", file.name)
    script = file.with_name(found[1]) if found else None
    return script if script and script.is_file() else None


def read_model_script(script: Path, elements: Sequence[str]) -> tuple[list[str], Lines]:
    """Its pair style, and its pair_coeff lines for `elements` with symbols for type numbers."""
    parsed = read_script(script)
    style, lines = parsed.style, parsed.lines
    models = [words for words in lines if words[:2] == ["*", "*"] and words[-1] in chemical_symbols]
    if not style or parsed.mix or len(models) != 1:
        raise PropagonError(
            f"{script.name} does not tie each atom type to an element. Give the pair style and "
            "the pair_coeff lines yourself."
        )
    own = [word for word in models[0] if word in chemical_symbols]
    if lacking := [element for element in elements if element not in own]:
        raise PropagonError(f"The potential {script.name} has no entry for {', '.join(lacking)}.")
    lines = [with_symbols(words, own) for words in lines]
    return style, [words for words in lines if set(words[:2]) <= {"*", *elements}]
