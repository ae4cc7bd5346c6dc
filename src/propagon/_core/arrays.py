"""Array aliases.

A suffix on a name gives the array's axes: n atom, c Cartesian component, p pair or block,
m mode, t temperature, e eta, w frequency grid, k wave or chain, s Lanczos step.
"""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
