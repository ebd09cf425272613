"""How the console script behaves on terminals and pipes."""

import contextlib
import csv
import io
import os
import re
import select
import signal
import subprocess
import sys
import time

import psutil
import pytest

from support import COMMAND, invoke, unbounded_states
from support.models import storm_json

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs terminals and /dev/full")

ONE = b"toplevel A; A lambda=1 cov=0.5;"
UNMET = ["analyze", "-", "--time", "1", "--max-unreliability", "0.1"]
ENVIRONMENT = {
    name: value
    for name, value in (os.environ | {"TERM": "xterm"}).items()
    if name not in ("NO_COLOR", "PYTHONUNBUFFERED")
}


@contextlib.contextmanager
def on_terminal(arguments, model, **variables):
    """Yield a process that writes to a terminal, and a way to read until a pattern or the end."""
    screen, terminal = os.openpty()

    def read(pattern=b"(?!)"):
        text = b""
        # Linux ends a terminal with an error.
        with contextlib.suppress(OSError):
            while not re.search(pattern, text) and select.select([screen], [], [], 60)[0]:
                text += os.read(screen, 4096)
        return text

    streams = {"stdin": subprocess.PIPE, "stdout": terminal, "stderr": terminal}
    with subprocess.Popen(
        [*COMMAND, *arguments], env=ENVIRONMENT | variables, **streams
    ) as process:
        os.close(terminal)
        process.stdin.write(model)
        process.stdin.close()
        try:
            yield process, read
        finally:
            process.kill()
            os.close(screen)


ENDLESS = ["analyze", "-", "--time", "1", "--rtol", "0"]


def test_progress_ticks_during_one_call_into_the_core_and_is_then_cleared():
    with on_terminal(ENDLESS, unbounded_states().encode()) as (process, read):
        two_ticks = rb"(?s)\[(\d\d:\d\d)\] exploration.*\[(?!\1)\d\d:\d\d\] exploration"
        text = read(two_ticks)
        assert re.search(two_ticks, text)
        process.send_signal(signal.SIGINT)
        text += read()
    assert re.fullmatch(rb"[^\n]*exploration *\r +\rinterrupted\r\n", text)


def test_a_pipe_gets_no_progress():
    streams = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with psutil.Popen([*COMMAND, *ENDLESS], env=ENVIRONMENT, **streams) as process:
        process.stdin.write(unbounded_states().encode())
        process.stdin.close()
        while process.poll() is None and process.cpu_times().user < 2.5:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == b"interrupted\n"


@pytest.mark.parametrize(
    ("variables", "has_colour"),
    [({"NO_COLOR": ""}, True), ({"NO_COLOR": "1"}, False), ({"TERM": "dumb"}, False)],
)
def test_colour(variables, has_colour):
    with on_terminal(UNMET, ONE, **variables) as (_, read):
        text = read()
    assert b"not met" in text
    assert (b"mnot met\x1b" in text, b"mwarning:\x1b" in text, b"\x1b" in text) == (has_colour,) * 3


def status_and_errors(arguments, **streams):
    streams = {"stderr": subprocess.PIPE} | streams
    model = b"toplevel A; A lambda=1;"
    result = subprocess.run([*COMMAND, *arguments], input=model, env=ENVIRONMENT, **streams)
    return result.returncode, result.stderr


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize(
    "arguments", [UNMET, ["--help"], ["check", "-"], ["convert", "-", "--to", "json"]]
)
def test_a_closed_pipe_is_quiet_and_looks_like_no_verdict(arguments, closed_pipe):
    assert status_and_errors(arguments, stdout=closed_pipe) == (141, b"")


def test_an_error_keeps_its_status_when_nobody_listens(closed_pipe):
    assert status_and_errors([*UNMET, "--top", "B"], stderr=closed_pipe)[0] == 2


@pytest.mark.parametrize(("descriptor", "status"), [(0, 2), (1, 1), (2, 1)])
def test_a_stream_that_was_never_open(descriptor, status):
    assert status_and_errors(UNMET, preexec_fn=lambda: os.close(descriptor))[0] == status


def test_a_full_disk():
    with open("/dev/full", "wb") as full:
        status, errors = status_and_errors(UNMET, stdout=full)
    assert (status, errors.count(b"\n"), b"No space" in errors) == (2, 1, True)


@pytest.mark.parametrize("form", ["text", "csv"])
@pytest.mark.parametrize(
    "name", ["=cmd|x", "+1", "-1", "@x", " =1", "\t=1", "a\r=1", "a\n=1", "\x1b[2J{bar}", "\x9b2J"]
)
def test_names_stay_text(name, form):
    model = storm_json(
        {"id": 0, "name": f"{name}T", "type": "or", "children": [1]},
        {"id": 1, "name": name, "type": "be", "rate": 1},
        toplevel=0,
    )
    arguments = ["--time", 1, "--all-gates", "--cut-sets", "--importance", "--all-tops"]
    result = invoke(
        "analyze", "-", *arguments, "--min-cut-set-order", 2, "--format", form, model=model
    )
    assert result.exit_code == 1
    text = result.stdout_bytes.decode()
    assert text.replace("\n", "").isprintable()
    if form == "csv":
        cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]
