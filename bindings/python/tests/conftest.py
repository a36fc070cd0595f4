import pytest


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    """There a subprocess imports the installed package, and no catalogue is near."""
    monkeypatch.chdir(tmp_path)
