"""Block-sparse matrices times many single-precision vectors at once.

Vectors are stored LANES abreast, as panels of shape (3N, LANES), so that one matrix element
multiplies a whole SIMD register. Numba's vectoriser will not keep the sums in registers, so a
few intrinsics spell the vector type out. LLVM maps it to whatever the processor has.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from propagon._core.arrays import Array

LANES = 32
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ATOMS_PER_TILE = 16
_SLAB = 8 * LANES


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [args[1]])


def _is_panel(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def _load(_context: Any, panel: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=4)

    return (_lanes(panel, types.intp), generate) if _is_panel(panel) else None


@intrinsic
def _store(_context: Any, panel: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row_pointer(context, builder, signature, args), align=4)

    return (types.void(panel, types.intp, _lanes), generate) if _is_panel(panel) else None


@intrinsic
def _splat(_context: Any, scalar: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(types.float32), generate


@intrinsic
def _fma(_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        name = f"llvm.fmuladd.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return _lanes(_lanes, _lanes, _lanes), generate


#: load(panel, row), store(panel, row, lanes), splat(scalar) and fma(a, b, c) = a b + c.
load: Any = _load
store: Any = _store
splat: Any = _splat
fma: Any = _fma


@njit(cache=True, inline="always")
def row_product(start_n: Array, column_p: Array, blocks_p9: Array, panel: Array, i: int) -> Any:
    """The three rows of atom i in matrix × panel."""
    x = y = z = splat(np.float32(0))
    for p in range(np.uint64(start_n[i]), np.uint64(start_n[i + 1])):
        j = 3 * np.int64(column_p[p])
        for c in range(3):
            other = load(panel, j + c)
            x = fma(splat(blocks_p9[p, c]), other, x)
            y = fma(splat(blocks_p9[p, 3 + c]), other, y)
            z = fma(splat(blocks_p9[p, 6 + c]), other, z)
    return x, y, z


@njit(cache=True, nogil=True)
def _multiply(start_n: Array, column_p: Array, blocks_p9: Array, panels: Array, out: Array) -> None:
    count = len(start_n) - 1
    tile = np.empty((3 * _ATOMS_PER_TILE, LANES), np.float32)
    for k in range(len(panels)):
        panel = panels[k]
        for first in range(0, count, _ATOMS_PER_TILE):
            atoms = min(_ATOMS_PER_TILE, count - first)
            for i in range(atoms):
                x, y, z = row_product(start_n, column_p, blocks_p9, panel, first + i)
                store(tile, 3 * i, x)
                store(tile, 3 * i + 1, y)
                store(tile, 3 * i + 2, z)
            for lane in range(LANES):
                target = out[k * LANES + lane, 3 * first :]
                for row in range(3 * atoms):
                    target[row] = tile[row, lane]


def empty_panels(count: int, rows: int) -> Array:
    """Zeroed panels that start on a cache line."""
    raw = np.zeros(count * rows * LANES + 16, np.float32)
    skip = -raw.ctypes.data % 64 // 4
    return raw[skip : skip + count * rows * LANES].reshape(count, rows, LANES)


def to_panels(vectors_kx: Array) -> Array:
    """Rows as panels; the last panel is padded with zeros."""
    panels = empty_panels(-(-len(vectors_kx) // LANES), vectors_kx.shape[1])
    for k, panel in enumerate(panels):
        rows = vectors_kx[k * LANES : (k + 1) * LANES]
        panel[:, : len(rows)] = rows.T
    return panels


def multiply_in_slabs(
    matrix: tuple[Array, Array, Array], panels: Array, first: int, stop: int
) -> Iterator[Array]:
    """`multiply` for the vectors from `first` to `stop`, a few hundred at a time."""
    for begin in range(first - first % LANES, stop, _SLAB):
        rows = multiply(*matrix, panels[begin // LANES : (begin + _SLAB) // LANES])
        yield rows[max(first - begin, 0) : stop - begin]


def multiply(start_n: Array, column_p: Array, blocks_p9: Array, panels: Array) -> Array:
    """Matrix × each lane of each panel, as rows."""
    out = np.empty((len(panels) * LANES, panels.shape[1]), np.float32)
    _multiply(start_n, column_p, blocks_p9, panels, out)
    return out
