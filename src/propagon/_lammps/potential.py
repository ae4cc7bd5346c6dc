"""An interatomic potential, as checked words that cannot become a second LAMMPS command."""

import hashlib
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ase.data import chemical_symbols

from propagon._core.errors import PropagonError, did_you_mean
from propagon._lammps.library import potential_folders
from propagon._lammps.unit_styles import check_units
from propagon._runtime.files import PathLike

KSPACE_REFUSAL = (
    "Long-range electrostatics (kspace) couples every pair of atoms, and Propagon's force "
    "constants are sparse, so it is refused rather than cut off. Use a short-ranged form such as "
    "coul/dsf or coul/wolf."
)

_PLAIN_WORD = re.compile(r"[A-Za-z0-9_.+*/()-]+")
_LONG_RANGE = re.compile(r"(^|/)(long|msm|esp)(/|$)|^(amoeba|hippo)$")
_VARIABLE_CHARGE = re.compile(r"reax|^comb|^smtbq|streitz|ctip")
_RUNS_CODE = re.compile(r"^(python|mliap|kim|mdi)(/|$)")
_TABULATED = re.compile(r"^(tersoff|vashishta)/table")


@dataclass(frozen=True)
class Potential:
    """A pair style and its coefficients. LAMMPS's atom type i is `elements[i - 1]`.

    In `style` and `coefficients`, the word "@k" stands for `files[k]`. `units` is the LAMMPS unit
    style that their numbers are in.
    """

    elements: tuple[str, ...]
    style: tuple[str, ...]
    coefficients: tuple[tuple[str, ...], ...]
    files: tuple[str, ...] = ()
    charges: tuple[float, ...] = ()
    units: str = "metal"

    def checksum(self) -> str:
        """SHA-256 of the potential file; of the files in order where there are several."""
        return hashlib.sha256(b"".join(Path(f).read_bytes() for f in self.files)).hexdigest()

    def describe(self) -> dict[str, Any]:
        """All that the forces depend on, free of this machine's paths."""
        names = [Path(f).name for f in self.files]
        return {
            "elements": list(self.elements),
            "pair_style": _spell(self.style, names),
            "pair_coeff": [_spell(line, names) for line in self.coefficients],
            "charges": list(self.charges),
            "sha256": self.checksum(),
            **({} if self.units == "metal" else {"units": self.units}),
        }

    def commands(self, scratch: Path) -> list[str]:
        """The LAMMPS commands. Files are copied to `scratch`, so no user's path is in them."""
        copies = []
        for k, file in enumerate(self.files):
            suffix = ".gz" if file.endswith(".gz") else ""
            copies.append(quote(shutil.copyfile(file, scratch / f"potential{k}{suffix}")))
        return [
            *(f"set type {i} charge {q!r}" for i, q in enumerate(self.charges, 1)),
            f"pair_style {_spell(self.style, copies)}",
            *(f"pair_coeff {_spell(line, copies)}" for line in self.coefficients),
        ]


def quote(path: PathLike) -> str:
    """A scratch file's path as one LAMMPS word."""
    if re.search(r"[\"\n\r]", str(path)):
        raise PropagonError(f"LAMMPS cannot use the scratch path {str(path)!r}; set TMPDIR.")
    return f'"{path}"'


def _spell(words: Sequence[str], files: Sequence[str]) -> str:
    return " ".join(files[int(word[1:])] if word.startswith("@") else word for word in words)


def _locate(name: PathLike) -> Path | None:
    for path in (Path(name).expanduser(), *(folder / name for folder in potential_folders())):
        if path.is_file():
            return path.resolve()
    return None


def find_potential_file(name: PathLike) -> Path:
    """`name` as a path, or else as one of the files that LAMMPS ships."""
    if found := _locate(name):
        return found
    shipped = [file.name for folder in potential_folders() for file in folder.iterdir()]
    raise PropagonError(
        f"The potential {str(name)!r} is neither a file nor one of those that LAMMPS ships."
        + did_you_mean(Path(name).name, shipped)
    )


def check_elements(elements: Sequence[str]) -> None:
    for element in elements:
        if element not in chemical_symbols[1:]:
            raise PropagonError(
                f"{element!r} is not a chemical element."
                + did_you_mean(element, chemical_symbols[1:])
            )


def _split(text: str, command: str) -> list[str]:
    if re.search(r"[\n\r]", text.strip()):
        raise PropagonError(f"{command} must be a single line, not {text!r}.")
    words = text.split()
    words = words[1:] if words[:1] == [command] else words
    if not words:
        raise PropagonError(f"{command} is empty.")
    return words


def _refuse_unsupported(style: Sequence[str], charged: bool) -> None:
    for word in style:
        if _LONG_RANGE.search(word):
            raise PropagonError(f"Pair style {word!r} needs a kspace solver. {KSPACE_REFUSAL}")
        if _VARIABLE_CHARGE.search(word):
            raise PropagonError(
                f"Pair style {word!r} equilibrates charges, which makes its force constants "
                "long-ranged; it is not supported."
            )
        if _RUNS_CODE.search(word):
            raise PropagonError(f"Pair style {word!r} runs outside code; it is not supported.")
        if table := _TABULATED.search(word):
            raise PropagonError(
                f"Pair style {word!r} has no smooth derivatives. Give '{table[1]}': the quench "
                "takes the table by itself."
            )
        if "coul" in word and not charged:
            raise PropagonError(f"Pair style {word!r} needs `charges`, one for each element.")


def _with_type_numbers(words: list[str], elements: Sequence[str]) -> list[str]:
    if len(words) < 2:
        raise PropagonError(f"pair_coeff {' '.join(words)!r} must start with two atom types.")
    types = [str(elements.index(w) + 1) if w in elements else w for w in words[:2]]
    for word in types:
        if not re.fullmatch(r"\d+|\d*\*\d*", word):
            raise PropagonError(
                f"pair_coeff must start with two atom types ('*', a number or one of "
                f"{', '.join(elements)}), not {word!r}."
            )
    if all(word.isdigit() for word in types):
        types.sort(key=int)
    return types + words[2:]


def uses_type_numbers(pair_coeff: str | Sequence[str] | None) -> bool:
    """Whether the lines mean something else when the elements come in another order."""
    lines = [pair_coeff] if isinstance(pair_coeff, str) else pair_coeff or []
    starts = [" ".join(_split(line, "pair_coeff")[:2]) for line in lines]
    return any(re.search(r"\d", start) for start in starts) or any("NULL" in x for x in lines)


def _in_type_order(words: list[str], elements: Sequence[str], numbered: bool) -> list[str]:
    """A closing list of the elements names the atom types, so it must follow their order."""
    named = words[2:][-len(elements) :]
    if sorted(named) != sorted(elements) or named == list(elements):
        return words
    if numbered:
        raise PropagonError(
            f"pair_coeff lists {' '.join(named)}, but the atom types are {' '.join(elements)}."
        )
    return [*words[: -len(elements)], *elements]


def _style_words(pair_style: str | None, potential: PathLike | None) -> list[str]:
    """LAMMPS reads some files of one family as another's without complaint, hence the check."""
    name = Path(potential or "").name
    ending = re.search(r"\.(tersoff(\.zbl|\.mod)?|vashishta|sw|eam\.alloy|eam\.fs)$", name)
    if pair_style is None:
        if not ending:
            raise PropagonError("Give the pair style: the potential's file name does not tell it.")
        return [ending[1].replace(".", "/")]
    words = _split(pair_style, "pair_style")
    family = ending[1].split(".")[0] if ending else None
    if family and words[0].split("/")[0] in {"tersoff", "vashishta", "sw", "eam"} - {family}:
        raise PropagonError(f"By its name, {name!r} is for pair style {family}, not {words[0]!r}.")
    return words


def make_potential(
    elements: Sequence[str],
    pair_style: str | None,
    potential: PathLike | None = None,
    pair_coeff: str | Sequence[str] | None = None,
    charges: Mapping[str, float] | None = None,
    units: str | None = None,
) -> Potential:
    """Check a user's description of a potential, without starting LAMMPS.

    `pair_style` defaults to what the file's ending says, and `pair_coeff` to
    "* * {potential} {elements}". Its atom types may be element symbols, and any word of it that
    names a file is taken as a further potential file.
    """
    check_elements(elements)
    units = "metal" if units is None else units
    check_units(units)
    files = [] if potential is None else [str(find_potential_file(potential))]
    lines = [pair_coeff] if isinstance(pair_coeff, str) else pair_coeff

    def checked(word: str) -> list[str]:
        if word == "{elements}":
            return list(elements)
        if potential is not None and word in ("{potential}", str(potential), Path(potential).name):
            return ["@0"]
        if re.search(r"\.[A-Za-z]", word) and (found := _locate(word)):
            if str(found) not in files:
                files.append(str(found))
            return [f"@{files.index(str(found))}"]
        if word == "{potential}":
            raise PropagonError("pair_coeff uses {potential}, but no potential file is given.")
        if not _PLAIN_WORD.fullmatch(word):
            raise PropagonError(
                f"{word!r} cannot stand in a pair style or pair_coeff line: only letters, digits "
                "and _ . + - * / ( ) are passed to LAMMPS."
            )
        return [word]

    style = tuple(w for word in _style_words(pair_style, potential) for w in checked(word))
    _refuse_unsupported(style, bool(charges))
    if not pair_coeff and not files:
        raise PropagonError("Give a potential file, or pair_coeff lines, for the pair style.")

    def coefficient(line: str) -> tuple[str, ...]:
        words = _with_type_numbers(_split(line, "pair_coeff"), elements)
        words = _in_type_order(words, elements, uses_type_numbers(lines))
        return tuple(w for word in words for w in checked(word))

    coefficients = tuple(map(coefficient, lines or ["* * {potential} {elements}"]))
    if potential is not None and not any("@0" in words for words in (style, *coefficients)):
        raise PropagonError(f"No pair_coeff line uses {str(potential)!r}; write {{potential}}.")
    if charges and set(charges) != set(elements):
        raise PropagonError(f"`charges` must name exactly the elements {', '.join(elements)}.")
    charge_of_type = tuple(float(charges[e]) for e in elements) if charges else ()
    return Potential(tuple(elements), style, coefficients, tuple(files), charge_of_type, units)
