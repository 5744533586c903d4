import json
import os
import signal
import subprocess
import sys

import pytest

import fastcg
from fastcg import benchmark, problems
from fastcg._cli import main

COMMAND = [sys.executable, "-m", "fastcg"]
COMPARE = "compare --problems hager cosine -n 10 20 --methods prp+ fr"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_list(command):
    status, out, _ = command("list")
    first_words = {line.split()[0] for line in out.splitlines() if line}
    assert status == 0
    assert first_words >= {*fastcg.methods(), *problems.names(), *problems.suite_names()}
    assert len(command("list suites")[1].splitlines()) == 6


def test_solve_prints_the_result_and_tells_success_by_its_status(command):
    p = problems.get("ext_rosenbrock", 1000)
    result = fastcg.solve(p.fun, p.grad, p.x0, method="hs", gtol=1e-3)
    status, out, err = command("solve ext_rosenbrock -n 1e3 --method HS --gtol 1e-3")
    assert (status, err) == (0, "")
    assert "ext_rosenbrock, n = 1000" in out
    assert result.message in " ".join(out.split())
    assert command("solve ext_rosenbrock --maxiter 2")[0] == 1


def test_compare_writes_tables_and_files_and_no_bar_into_a_pipe(command, tmp_path):
    status, out, err = command(f"{COMPARE} --baseline FR --plot p.png --csv r.csv --json r.json")
    assert (status, err) == (0, "")
    assert out.splitlines()[-1].split() == ["fr", "4/4", *["100.0%"] * 4]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "r.csv").read_text().splitlines()) == 9
    assert len(json.loads((tmp_path / "r.json").read_text())["runs"]) == 8


def test_compare_on_a_suite_with_options(command):
    status, out, _ = command("compare --suite yuan-lu-wei --methods prp --ftol Himmelblau")
    total = benchmark.run("prp", "yuan-lu-wei", ftol="himmelblau").totals()["prp"]
    assert status == 0
    assert out.splitlines()[2].split()[:3] == ["prp", f"{total.solved}/35", str(total.nit)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("list suits", "did you mean 'suites'"),
        ("solve ext_rosenbrok", "did you mean 'ext_rosenbrock'"),
        ("solve ext_wood -n 3", "n must be at least 4"),
        ("solve hager -n 2.5", "invalid size value"),
        ("solve hager -n 1e17", "allocate"),
        ("solve hager --method prpp", "did you mean 'prp"),
        ("solve hager --gtol nan", "gtol"),
        ("compare --suite ahmed --methods prp", "did you mean 'ahmed-hamed'"),
        ("compare --suite ahmed-hamed -n 5 --methods prp", "-n goes with --problems"),
        (f"{COMPARE} fr", "'fr' twice"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(command, line, message):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--csv absent/r.csv", "there is no directory absent"),
        ("--json .", "is a directory"),
        ("--csv r --json ./r", "--csv and --json both name r"),
        ("--csv r.csv --plot p.pngg", "did you mean 'png'"),
        ("--baseline hs", "unknown --baseline 'hs'"),
        ("--measure iteration", "did you mean 'iterations'"),
    ],
)
def test_outputs_are_checked_before_the_runs(command, tmp_path, options, message):
    status, out, err = command(f"{COMPARE} {options}")
    assert (status, out) == (2, "")
    assert message in err
    assert not list(tmp_path.iterdir())


def test_a_plot_without_matplotlib_is_refused_before_the_runs(tmp_path):
    script = """
import sys
class Absent:
    def find_spec(name, path, target=None):
        if name == "matplotlib":
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Absent)
from fastcg._cli import main
sys.exit(main())
"""
    line = [sys.executable, "-c", script, *COMPARE.split(), "--plot", "p.png"]
    done = subprocess.run(line, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "pip install matplotlib" in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_ends_it_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "list"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar_and_ctrl_c_no_traceback():
    screen, terminal = os.openpty()
    line = "compare --problems ext_rosenbrock -n 1e5 --methods sd --repeats 1000"
    with subprocess.Popen(
        [*COMMAND, *line.split()],
        stderr=terminal,
    ) as process:
        try:
            shown = os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    while b"interrupted" not in shown:
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"0/1 runs" in shown
    assert b"Traceback" not in shown
