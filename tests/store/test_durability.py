"""Nothing that was reported saved is lost."""

import errno
import json
import os
import subprocess
import sys

import pytest

from pwvtui.errors import StoreError
from pwvtui.store.check import check_store
from pwvtui.store.store import Store
from tests.store.writer import lost, save_one

WRITER = [sys.executable, "-m", "tests.store.writer"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the writers are forked")
def test_kills_timed_into_writes_lose_nothing(tmp_path, pytestconfig):
    command = [sys.executable, "-m", "tests.store.killing", tmp_path / "store", "60"]
    outcome = json.loads(subprocess.check_output(command, cwd=pytestconfig.rootpath))
    assert outcome["reported"] > 15
    assert outcome["mid_write"] > 3
    assert outcome["lost"] == outcome["problems"] == []


def test_four_writers_at_once_lose_nothing(tmp_path, pytestconfig):
    writers = [
        subprocess.Popen(
            [*WRITER, tmp_path / "store", "25"], stdout=subprocess.PIPE, text=True, cwd=pytestconfig.rootpath
        )
        for _ in range(4)
    ]
    keys = [key for writer in writers for key in writer.communicate()[0].split()]
    store = Store(tmp_path / "store")
    assert len(keys) == 100
    assert lost(store, keys) == []
    (subject,) = store.subjects()
    assert subject.laboratory.keys() == set(keys)


@pytest.mark.parametrize("syncs_left", range(12))
def test_a_disk_that_fills_at_any_point_loses_nothing(tmp_path, monkeypatch, syncs_left):
    store = Store(tmp_path / "store")
    subject = store.ensure_subject("S-1")
    keys = [save_one(store, subject.key)]
    allowance = iter(range(syncs_left))

    def sync(_):
        if next(allowance, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    def save_until_full():
        while True:
            keys.append(save_one(store, subject.key))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(StoreError, match=r"No space left on device\. Free some space"):
            save_until_full()
    keys.append(save_one(store, subject.key))
    assert lost(store, keys) == []
    assert check_store(store).problems == []
    assert not list(store.folder.rglob("*.partial"))


def test_a_real_limit_on_file_size_is_explained_and_loses_nothing(tmp_path, pytestconfig):
    resource = pytest.importorskip("resource")
    store = Store(tmp_path / "store")
    first = save_one(store, store.ensure_subject("S-1").key)
    result = subprocess.run(
        [*WRITER, store.folder, "3"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        capture_output=True,
        text=True,
        cwd=pytestconfig.rootpath,
        check=False,
    )
    assert (result.returncode, result.stdout) == (1, "")
    assert "Free some space" in result.stderr
    assert lost(store, [first]) == []
