"""Other processes: a fresh interpreter, and the C compiler."""

import os
import shlex
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import fastcg

TESTS = Path(__file__).parents[1]
SANITIZED = os.environ.get("FASTCG_SANITIZED")  # where `make sanitize` has installed its build
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [SANITIZED, str(TESTS)]))}


def run_python(code, *arguments):
    """What `code` prints."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def compile_shared(source, output):
    compiler = shlex.split(os.environ.get("CC", "cc"))
    includes = [f"-I{fastcg.get_include()}", f"-I{sysconfig.get_paths()['include']}"]
    undefined = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    subprocess.run(
        [*compiler, "-shared", "-fPIC", *includes, *undefined, source, "-o", output], check=True
    )
    return output
