"""The peers' scores on disk, a file for each run, so that several processes can share them."""

import json
import os
from dataclasses import asdict
from pathlib import Path

from .judge import Score


def location(cache: Path, problem_set: str, solver: str, problem: str) -> Path:
    return cache / problem_set / solver / f"{problem}.json"


def read(path: Path) -> Score | None:
    return Score(**json.loads(path.read_text())) if path.exists() else None


def write(path: Path, score: Score) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(asdict(score)))
    draft.replace(path)
