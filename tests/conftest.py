import os
import shlex

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from hxprec._cli.main import main

if os.environ.get("HXPREC_LONG_DOUBLE") == "float64":  # as on Windows and Apple silicon
    np.longdouble = np.float64

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("support")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, and return its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        capsys.readouterr()
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command
