import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings, which are not part of the project."""
    folder = os.environ.get("PWVTUI_RECORDINGS")
    if not folder:
        pytest.skip("PWVTUI_RECORDINGS is not set")
    return Path(folder)


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No test reads or writes the settings, store or state of whoever runs it."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("PWVTUI_HOME", str(home))
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)  # it would hide a missing or failing flush
    return home
