"""draws.nc, in the layout that ArviZ opens.

The main pass is the group `posterior`; the shorter detail pass is `predictions`.
"""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from pipeline.inference.posterior import Posterior, Quantity

GROUPS = {False: "posterior", True: "predictions"}


def write(path: Path, posterior: Posterior) -> None:
    # HDF5 reports a full disk badly, so the file is made in memory.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        for name, array in posterior.arrays.items():
            quantity = posterior.quantities[name]
            axes = {} if quantity.groups is None else {f"{name}_group": quantity.groups}
            _add(file, GROUPS[quantity.detail], name, _compact(array), axes | dict(quantity.axes))
        for name, array in posterior.statistics.items():
            kind = {"diverging": "i1", "tree_depth": "i1", "n_steps": "i4"}.get(name, "f4")
            _add(file, "sample_stats", name, array.astype(kind), {})
        file["sample_stats/diverging"].attrs["dtype"] = "bool"
    path.write_bytes(buffer.getvalue())


def _compact(array: np.ndarray) -> np.ndarray:
    """Single precision, where it keeps counts exact and no value rounds to 0 or 1."""
    with np.errstate(over="ignore"):
        single = array.astype("f4")
    edges = ((single == 0) | (single == 1)) & (single != array)
    return array if np.abs(array).max(initial=0) >= 2**24 or edges.any() else single


def _add(
    file: h5netcdf.File,
    group_name: str,
    name: str,
    array: np.ndarray,
    axes: Mapping[str, Sequence[str]],
) -> None:
    group = file.groups[group_name] if group_name in file.groups else file.create_group(group_name)
    names = ["chain", "draw", *axes]
    names += [f"{name}_dim_{i}" for i in range(array.ndim - len(names))]
    for axis, size in zip(names, array.shape, strict=True):
        if axis in group.dimensions:
            continue
        group.dimensions[axis] = size
        if axis in axes:
            labels = np.array(list(axes[axis]), dtype=object)
            group.create_variable(axis, (axis,), h5py.string_dtype(), data=labels)
        else:
            group.create_variable(axis, (axis,), data=np.arange(size))
    # Counts and constants shrink many times over; other draws hardly do, and packing them is slow.
    sample = array[0, :50].astype(float)
    packs = array.size and (
        np.mean(sample == np.round(sample)) > 0.3 or (sample == sample[0]).all()
    )
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True} if packs else {}
    group.create_variable(name, tuple(names), data=array, **packing)


def read(
    path: Path, quantities: Sequence[Quantity]
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The arrays of those quantities that the file has, and the sampler's statistics."""
    with h5py.File(path, "r") as file:
        places = {q.name: f"{GROUPS[q.detail]}/{q.name}" for q in quantities}
        arrays = {name: file[at][...].astype(float) for name, at in places.items() if at in file}
        statistics = {name: v[...] for name, v in file["sample_stats"].items() if v.ndim == 2}
    return arrays, statistics
