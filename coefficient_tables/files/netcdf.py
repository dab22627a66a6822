"""Datasets stored as netCDF files, which state their content and the version of their format."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import limits
from ..errors import InputError, Note
from .formats.sources import check_size, open_bytes
from .writing import PathLike, write_bytes

if TYPE_CHECKING:
    import xarray as xr

_HDF5 = threading.RLock()  # h5netcdf and xarray are not safe in several threads at once


def check_version(place: object, version: object, newest: int) -> None:
    if not str(version).isdecimal() or int(str(version)) < 1:
        cause = f"{place}: {version!r} is not a format version; write {newest}"
        raise InputError(Note(cause, "bad_version"))
    if int(str(version)) > newest:
        cause = (
            f"{place}: written in format {version}, which is newer than this greenhaul reads "
            f"({newest}); upgrade greenhaul"
        )
        raise InputError(Note(cause, "newer_format"))


def write_netcdf(dataset: "xr.Dataset", output: PathLike) -> None:
    packed = {
        name: {"zlib": True} for name, v in dataset.data_vars.items() if v.dtype.kind in "fi" and v.size
    }
    with _HDF5:  # the file is built in memory, because HDF5 crashes the process after a write that fails
        image = dataset.to_netcdf(engine="h5netcdf", encoding=packed)
    write_bytes(output, image)


def _text(attribute: Any) -> str:
    value = np.ravel(attribute)[0]
    return value.decode() if isinstance(value, bytes) else str(value)


@contextmanager
def _opened(path: Path, content: str, newest: int) -> Iterator[Any]:
    """Open a file, after checking its `content` and `format` attributes and that it fits in memory."""
    import h5py

    check_size(path, limits.FILE_BYTES)
    with open_bytes(path):
        pass
    try:
        with _HDF5, h5py.File(path) as file:
            if _text(file.attrs.get("content")) != content:
                cause = f"{path}: not a {content}; name a file that was written as one"
                raise InputError(Note(cause, "other_content"))
            check_version(path, _text(file.attrs.get("format")), newest)
            size = sum(variable.nbytes for variable in file.values())
            limits.check(path, size, limits.FILE_BYTES, "bytes unpacked", "write a smaller table")
            yield file
    except InputError:
        raise
    except Exception as error:  # HDF5 raises errors of any type on a damaged file
        cause = f"{path}: not readable as netCDF, or cut short ({error}); write it again"
        raise InputError(Note(cause, "damaged_file")) from None


def read_netcdf(path: Path, content: str, newest: int) -> "xr.Dataset":
    import xarray as xr

    with _opened(path, content, newest):
        return xr.load_dataset(path, engine="h5netcdf")


def read_arrays(path: Path, content: str, newest: int) -> dict[str, Any]:
    """Return a file's variables and attributes by name. A look-up uses this to avoid importing xarray."""
    with _opened(path, content, newest) as file:
        arrays = {name: (v.asstr() if v.dtype == object else v)[()] for name, v in file.items()}
        return arrays | {name: _text(value) for name, value in file.attrs.items()}
