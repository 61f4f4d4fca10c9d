import json
import os
from typing import NamedTuple

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

try:
    from hypothesis import settings
except ImportError:  # Pyrocko's environment has no property tests
    pass
else:
    settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
    settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _alone(tmp_path, monkeypatch):
    """The current folder and SH's variables are on the search path, so each test gets empty ones."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setenv("XDG_CACHE_HOME", f"{tmp_path}.cache")
    for name in ("SH_FILTER", "SH_INPUTS", "SH_ROOT", "SH_USER_PARAM"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def cli(capsys):
    """Run a command: words in one text, and then any paths. It must end with `code`."""
    from shm_sim.cli.main import run

    def call(words, *paths, code=0):
        capsys.readouterr()
        ran = Ran(run([*words.split(), *map(str, paths)]), *capsys.readouterr())
        assert ran.code == code, ran.out + ran.err
        return ran

    return call


@pytest.fixture
def sh():
    from support import shared

    return shared("seismic-handler")
