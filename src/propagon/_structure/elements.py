"""Chemical elements, as users name them."""

import re
from collections.abc import Sequence

from ase.data import chemical_symbols

from propagon._base.errors import PropagonError, did_you_mean


def check_elements(elements: Sequence[str]) -> None:
    for element in elements:
        if element not in chemical_symbols[1:]:
            raise PropagonError(
                f"{element!r} is not a chemical element."
                + did_you_mean(element, chemical_symbols[1:])
            )


def elements_of(names: Sequence[str]) -> list[str]:
    """The elements of atom types that are called Fe, Fe2, Fe3+ or O_bridging."""
    elements = [re.sub(r"(?<=[A-Za-z])[\d_+-][\w+-]*$", "", str(name)) for name in names]
    try:
        check_elements(elements)
    except PropagonError as error:
        advice = "A type with a label is written as Fe3+ or O_b."
        if any("," in str(name) for name in names):
            advice = "Give each element as a word of its own, with no commas."
        raise PropagonError(f"{error} {advice}") from None
    return elements
