import h5q
import pytest


@pytest.fixture
def sample(tmp_path):
    return h5q.generate_sample_file(tmp_path / "sample.h5")


@pytest.fixture(autouse=True)
def restore_operators():
    before = dict(h5q.operators)
    yield
    h5q.operators.clear()
    h5q.operators.update(before)
