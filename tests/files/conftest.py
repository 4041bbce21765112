"""Channels, and writers for every format, shared by the tests of files."""

from itertools import count
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from tests.cli import shell

_SERIALS = count()


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def links():
    """Makes (direct, forward, backward), each with its draws first."""

    def make(nt=3, ns=6, nr=2, draws=4):
        rng = np.random.default_rng(0)
        shapes = (nr, nt), (ns, nt), (nr, ns)
        return [rng.normal(size=(draws, *shape, 2)).view(complex)[..., 0] for shape in shapes]

    return make


@pytest.fixture
def same():
    """Asserts that channels hold exactly these links. One matrix stands for every draw."""

    def check(channels, *links):
        assert len(channels) == max(len(link) if np.ndim(link) == 3 else 1 for link in links)
        for role, link in zip(("direct", "forward", "backward"), links):
            found = np.stack([getattr(channel, role) for channel in channels])
            assert np.ndim(link) == 0 or found.shape[1:] == link.shape[-2:]
            np.testing.assert_array_equal(found, np.broadcast_to(link, found.shape))

    return check


@pytest.fixture
def octave():
    return shell.octave


@pytest.fixture(params=["5", "7", "7.3"])
def write_mat(request):
    """Writes dicts as structs, lists as cells and tuples of dicts as struct arrays."""

    def write(path, **variables):
        if request.param != "7.3":
            savemat(path, _for_scipy(variables), do_compression=request.param == "7")
            return
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                _put(file, name, value)
        with Path(path).open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")

    return write


def _for_scipy(value):
    if isinstance(value, dict):
        return {name: _for_scipy(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return np.array([tuple(s.values()) for s in value], [(name, object) for name in value[0]])
    if isinstance(value, list):
        cell = np.empty(len(value), object)
        for i, item in enumerate(value):
            cell[i] = _for_scipy(item)
        return cell
    return value


def _put(group, name, value):
    kind = "double"
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            _put(node, field, item)
    elif isinstance(value, tuple):
        node, kind = group.create_group(name), "struct"
        for field in value[0]:
            _references(node, field, [struct[field] for struct in value])
    elif isinstance(value, list):
        node, kind = _references(group, name, value), "cell"
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.uint16([[ord(c)] for c in value])), "char"
    elif sparse.issparse(value):
        node = group.create_group(name)
        node["data"] = _records(value.data)
        node["ir"], node["jc"] = np.uint64(value.indices), np.uint64(value.indptr)
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
    elif np.size(value) == 0:
        node = group.create_dataset(name, data=np.uint64([0, 0]))
        node.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        node = group.create_dataset(name, data=_records(np.atleast_2d(value).T))
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def _references(group, name, items):
    store = group.file.require_group("#refs#")
    targets = [[_put(store, str(next(_SERIALS)), item).ref] for item in items]
    return group.create_dataset(name, data=targets, dtype=h5py.ref_dtype)


def _records(array):
    if not np.iscomplexobj(array):
        return array
    return np.ascontiguousarray(array).view([("real", float), ("imag", float)])
