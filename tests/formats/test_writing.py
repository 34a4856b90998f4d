import errno
import os

import pytest

from pwvtui.errors import InputError, PwvError
from pwvtui.formats.writing import name_part, write_file


def test_a_file_is_replaced_only_when_forced(tmp_path):
    path = tmp_path / "out.csv"
    write_file(path, b"first")
    with pytest.raises(InputError, match="--force"):
        write_file(path, b"second")
    assert path.read_bytes() == b"first"
    write_file(path, b"second", force=True)
    assert path.read_bytes() == b"second"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="file modes")
def test_a_file_is_private(tmp_path):
    write_file(tmp_path / "out.csv", b"x")
    assert (tmp_path / "out.csv").stat().st_mode & 0o077 == 0


def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "out.csv"
    monkeypatch.setattr(os, "fsync", lambda _: path.write_bytes(b"theirs"))
    with pytest.raises(InputError, match="exists"):
        write_file(path, b"ours")
    assert path.read_bytes() == b"theirs"


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "out.csv"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(PwvError, match="No space"):
        write_file(path, b"new", force=True)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("S-0001", "S-0001"),
        ("../../x", "x"),
        ("C:\\a b", "C_a_b"),
        ("-rf", "rf"),
        ("NUL", "_NUL"),
        ("..", "_"),
        ("홍길동", "홍길동"),
    ],
)
def test_a_name_made_of_users_text_is_no_path(text, part):
    assert name_part(text) == part
