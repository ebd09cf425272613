"""Nothing is lost on the way out: no log, link, owner or letter."""

import os
import subprocess

import pytest

import treefall
from support import COMMAND

TEXT = "toplevel Kühlung日本; Kühlung日本 lambda=1;"
TREE = treefall.loads(TEXT)
WRITTEN = treefall.dumps(TREE, "galileo").encode()


@pytest.mark.parametrize("path", ["/dev/stdout", "/dev/fd/1", "link"])
@pytest.mark.parametrize("mode", ["ab", "wb"])
def test_an_open_file_is_written_through(tmp_path, path, mode):
    (tmp_path / "link").symlink_to("/dev/stdout")
    command = [*COMMAND, "convert", "-", "--to", "galileo", "-o", path]
    with open(tmp_path / "log", mode, buffering=0) as log:
        log.write(b"before\n")
        subprocess.run(command, input=TEXT.encode(), stdout=log, cwd=tmp_path, check=True)
        log.write(b"after\n")
    assert (tmp_path / "log").read_bytes() == b"before\n" + WRITTEN + b"after\n"


def test_a_replaced_file_keeps_its_owner_and_mode(tmp_path):
    path = tmp_path / "model.dft"
    path.write_text("old")
    owner = (1234, 5678) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(path, *owner)
    path.chmod(0o640)
    treefall.dump(TREE, path)
    found = path.stat()
    assert (found.st_uid, found.st_gid, found.st_mode & 0o777) == (*owner, 0o640)
    assert path.read_bytes() == WRITTEN


def test_a_file_with_two_names_keeps_both(tmp_path):
    (tmp_path / "a.dft").write_text("old" * 100)
    os.link(tmp_path / "a.dft", tmp_path / "b.dft")
    treefall.dump(TREE, tmp_path / "a.dft")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [WRITTEN] * 2


@pytest.mark.parametrize("form", ["csv", "json"])
@pytest.mark.parametrize(
    "command", [["analyze", "--importance"], ["study", "--set", "Kühlung日本:rate=2"]]
)
def test_data_is_utf_8_in_any_locale(command, form):
    result = subprocess.run(
        [*COMMAND, *command, "-", "--time", "1", "--format", form],
        input=TEXT.encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "latin-1"},
        check=True,
    )
    assert "Kühlung日本".encode() in result.stdout
