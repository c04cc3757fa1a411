"""Numba's cache saves time, and nothing depends on it."""

import errno

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from distill_bposd.jit import kernel


def double(number):
    return 2 * number


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def is_cached():
    compiled = kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


def test_a_kernel_is_compiled_once(folder):
    assert [is_cached(), is_cached()] == [False, True]


@pytest.mark.parametrize("write", ["_save_index", "_save_data"])
def test_a_kernel_runs_on_a_full_disk(folder, monkeypatch, write):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, write, refuse)
    assert not is_cached()
    assert not list(folder.rglob("*.nbi"))


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_made_anew(folder, files):
    is_cached()
    (file,) = folder.rglob(files)
    file.write_bytes(file.read_bytes()[:40])
    assert [is_cached(), is_cached()] == [False, True]
