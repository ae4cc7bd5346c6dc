"""NetCDF files, each with its format version and its provenance."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from propagon._core.errors import PropagonError
from propagon._lammps import library
from propagon._lammps.potential import Potential
from propagon._records.variables import labelled
from propagon._runtime.files import PathLike, whole_file
from propagon._version import __version__

#: Raise this when a stored variable changes meaning, and migrate older files in `open_dataset`.
FORMAT_VERSION = 1


def origin(potential: Potential, **parameters: Any) -> dict[str, Any]:
    """The provenance of a first result."""
    return {
        "lammps_version": library.version(),
        "potential_sha256": potential.checksum(),
        "parameters": json.dumps({"potential": potential.describe(), **parameters}),
    }


def merged(sources: Mapping[str, xr.Dataset]) -> dict[str, Any]:
    """The provenance of a result that gathers several, by name."""

    def distinct(key: str) -> str:
        return " ".join(dict.fromkeys(w for s in sources.values() for w in s.attrs[key].split()))

    return {
        "lammps_version": distinct("lammps_version"),
        "potential_sha256": distinct("potential_sha256"),
        "parameters": json.dumps(
            {k: json.loads(s.attrs["parameters"]) for k, s in sources.items()}
        ),
    }


def stamp(dataset: xr.Dataset, *sources: Mapping[Any, Any], **parameters: Any) -> xr.Dataset:
    """Label `dataset`, and record the sources' provenance along with this stage's parameters."""
    inherited = {k: v for source in sources for k, v in json.loads(source["parameters"]).items()}
    dataset.attrs.update(
        format_version=FORMAT_VERSION,
        propagon_version=__version__,
        lammps_version=sources[0]["lammps_version"],
        potential_sha256=sources[0]["potential_sha256"],
        parameters=json.dumps(inherited | parameters),
    )
    return labelled(dataset)


def save(dataset: xr.Dataset, path: PathLike, compress: bool = False) -> None:
    numeric = [name for name, v in dataset.data_vars.items() if v.dtype.kind == "f" and v.ndim]
    encoding = {name: {"zlib": True, "complevel": 1} for name in numeric if compress}
    with whole_file(path) as scratch:
        dataset.drop_encoding().to_netcdf(scratch, engine="netcdf4", encoding=encoding)


def open_dataset(path: PathLike) -> xr.Dataset:
    """Load a NetCDF file that this or an earlier release of Propagon wrote."""
    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except (OSError, ValueError, RuntimeError) as error:
        raise PropagonError(f"Cannot read {path} as NetCDF: {error}.") from error
    version = dataset.attrs.get("format_version")
    if version is None or "propagon_version" not in dataset.attrs:
        raise PropagonError(f"{path} was not written by Propagon.")
    if version > FORMAT_VERSION:
        raise PropagonError(f"{path} has format {version}, from a later Propagon; upgrade.")
    return dataset


def attributes_of(path: PathLike) -> dict[str, Any]:
    """A file's provenance, without its arrays."""
    try:
        with xr.open_dataset(path, engine="netcdf4") as dataset:
            return dict(dataset.attrs)
    except (OSError, ValueError, RuntimeError) as error:
        raise PropagonError(f"Cannot read {path} as NetCDF: {error}.") from error


def load_all(keys: Iterable[Any], paths: Iterable[PathLike]) -> dict[Any, xr.Dataset]:
    return {key: open_dataset(path) for key, path in zip(keys, paths, strict=True)}
