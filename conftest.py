"""What the tests of the command line and of the Python package share."""

import os
import shutil

import hdf5plugin
import pytest

from tools.folder_server import serving

# netCDF4 points HDF5_PLUGIN_PATH at its own blosc filter, which h5py cannot write with.
hdf5plugin.register(force=True)


@pytest.fixture
def no_cloud(tmp_path, monkeypatch):
    """No key, profile or endpoint of the developer's reaches a test."""
    prefixes = ("AWS_", "AZURE_", "GOOGLE_", "CLOUDSDK_", "STORAGE_", "NETRC", "EARTHDATA_")
    for name in os.environ.copy():
        if name.startswith(prefixes) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


@pytest.fixture
def server(tmp_path, monkeypatch, no_cloud):
    """The folder `data` as `s3://data/`. Call `rescan` after writing to it."""
    (tmp_path / "data").mkdir(exist_ok=True)
    with serving(tmp_path / "data") as running:
        monkeypatch.setenv("AWS_ENDPOINT_URL", running.address)
        yield running


@pytest.fixture(scope="session")
def server_program():
    """Finds a program that `make servers` installs. Its tests are skipped without it, but not in CI."""

    def find(name):
        missing = pytest.fail if os.environ.get("H5Q_NEEDS_SERVERS") else pytest.skip
        return shutil.which(name) or missing(f"there is no {name}; `make servers` installs it")

    return find
