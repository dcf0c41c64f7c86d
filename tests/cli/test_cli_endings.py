"""How a command ends: a closed pipe, a signal, too little memory, an output that is refused."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import depmt

STUDY = (
    "table.tsv --samples sheet.tsv --group tissue --contrast tumour normal --pair patient "
    "--method bh"
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pipes and /proc")


def started(line, **options):
    return subprocess.Popen([sys.executable, "-m", "depmt", *shlex.split(line)], **options)


def running_in_session(session):
    found = []
    for path in Path("/proc").glob("[0-9]*"):
        try:
            state, _, _, own = (path / "stat").read_text().rpartition(")")[2].split()[:4]
        except OSError:
            continue
        found += [int(path.name)] * (int(own) == session and state != "Z")
    return found


def test_a_reader_that_leaves_stops_nothing(command, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    with started(f"run {STUDY} --report r.html", stdout=writing, stderr=writing) as process:
        os.close(writing)
    assert process.returncode == 0
    assert (tmp_path / "r.html").read_text(encoding="utf-8").rstrip().endswith("</html>")


def test_a_full_disk_behind_standard_output_is_an_error(command, monkeypatch):
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        status, _, err = command(f"run {STUDY}")
    assert status == 2
    assert err.endswith("Error: Cannot write to standard output: No space left on device.\n")


def test_sigterm_leaves_no_worker(command, tmp_path):
    before = set(tmp_path.iterdir())
    line = f"audit {STUDY} --replicates 100000 --jobs 2 --out audit.tsv"
    with started(line, stderr=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            while process.poll() is None and len(running_in_session(process.pid)) < 4:
                time.sleep(0.2)
            time.sleep(1)
            process.terminate()
            assert process.wait(60) == 128 + signal.SIGTERM
            deadline = time.monotonic() + 20
            while running_in_session(process.pid) and time.monotonic() < deadline:
                time.sleep(0.2)
            assert not running_in_session(process.pid)
        finally:
            for left in running_in_session(process.pid):
                os.kill(left, signal.SIGKILL)
    assert set(tmp_path.iterdir()) == before


def test_sigterm_during_a_write_leaves_the_old_file_and_no_other(command, tmp_path, monkeypatch):
    (tmp_path / "out.tsv").write_text("mine")
    before = set(tmp_path.iterdir())
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    assert command(f"run {STUDY} --out out.tsv")[0] == 128 + signal.SIGTERM
    assert set(tmp_path.iterdir()) == before
    assert (tmp_path / "out.tsv").read_text() == "mine"
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(12, "Cannot allocate memory"),
        ImportError("libarrow.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
    ],
    ids=repr,
)
def test_running_out_of_memory_gives_one_message(command, monkeypatch, error):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(depmt, "discover", fail)
    status, out, err = command(f"run {STUDY}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "ran out of memory" in err


@pytest.mark.parametrize(("megabytes", "status"), [(380, 2), (1200, 0)])
def test_under_a_limit_on_addresses_it_runs_or_gives_one_message(command, megabytes, status):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2)

    line = f"run {STUDY} --out out.tsv"
    with started(line, stderr=subprocess.PIPE, text=True, preexec_fn=limit) as process:
        err = process.communicate()[1]
    assert process.returncode == status
    assert err.startswith("Error: depmt ran out of memory") == (not Path("out.tsv").exists())


@pytest.mark.parametrize("output", ["--out gone/a.tsv", "--report gone/a.html", "--report a.pdf"])
def test_an_output_is_refused_before_the_table_is_read(command, output):
    Path("table.tsv").write_bytes(b"\0\1\2")
    status, _, err = command(f"run {STUDY} {output}")
    assert status == 2
    assert output.split()[1] in err


def test_the_table_can_go_to_standard_output_by_name(command):
    assert command(f"run {STUDY} --out out.tsv")[0] == 0
    assert command(f"run {STUDY} --out -")[1] == Path("out.tsv").read_text()
    assert len(pd.read_csv("out.tsv", sep="\t")) == 600
