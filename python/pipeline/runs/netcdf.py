"""draws.nc, in the layout that ArviZ opens.

The main pass is the group `posterior`; the shorter detail pass is `predictions`. The file
holds its own labels, so it is read without the study.
"""

import io
from collections.abc import Container, Mapping, Sequence
from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from pipeline.inference.posterior import LOG_LIKELIHOOD, Posterior, Quantity

GROUPS = {False: "posterior", True: "predictions"}
_READ = {"posterior": False, "predictions": True, LOG_LIKELIHOOD: True}


def write(path: Path, posterior: Posterior) -> None:
    # HDF5 reports a full disk badly, so the file is made in memory.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        for name, array in posterior.arrays.items():
            quantity = posterior.quantities[name]
            axes = {} if quantity.groups is None else {f"{name}_group": quantity.groups}
            place = LOG_LIKELIHOOD if name == LOG_LIKELIHOOD else GROUPS[quantity.detail]
            _add(file, place, name, _compact(array), axes | dict(quantity.axes), posterior.arrays)
        for name, array in posterior.statistics.items():
            kind = {"diverging": "i1", "tree_depth": "i1", "n_steps": "i4"}.get(name, "f4")
            _add(file, "sample_stats", name, array.astype(kind), {}, ())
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
    variables: Container[str],
) -> None:
    group = file.groups[group_name] if group_name in file.groups else file.create_group(group_name)

    def clashes(axis: str) -> bool:
        if axis in group.dimensions:
            return _labels(group[axis][...]) != list(axes[axis])
        return axis in variables

    # Quantities share an axis only if they label it alike; otherwise it gets the quantity's name.
    axes = {f"{name}.{axis}" if clashes(axis) else axis: labels for axis, labels in axes.items()}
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


def _labels(values: np.ndarray) -> list[str]:
    return [v.decode() if isinstance(v, bytes) else str(v) for v in values]


def read(
    path: Path, reported: Container[str]
) -> tuple[dict[str, Quantity], dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The file's quantities, their arrays and the sampler's statistics."""
    quantities, arrays = {}, {}
    with h5py.File(path, "r") as file:
        for place, detail in _READ.items():
            group = file[place] if place in file or not detail else {}
            for name, variable in group.items():
                if variable.ndim < 2:
                    continue
                scales = (axis[0] for axis in list(variable.dims)[2:])
                axes = {
                    scale.name.rpartition("/")[2].removeprefix(f"{name}."): _labels(scale[...])
                    for scale in scales
                    if h5py.check_string_dtype(scale.dtype)
                }
                groups = axes.pop(f"{name}_group", None)
                quantities[name] = Quantity(
                    name, groups, reported=name in reported, detail=detail, axes=axes
                )
                arrays[name] = variable[...].astype(float)
        statistics = {name: v[...] for name, v in file["sample_stats"].items() if v.ndim == 2}
    return quantities, arrays, statistics
