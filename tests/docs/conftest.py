import sys
from contextlib import closing

import pytest

from tests.docs.devices import Node
from tests.docs.pages import page
from tests.docs.reader import Reader


@pytest.fixture
def reader(request, tmp_path):
    """For a test that is marked with `follows`."""
    if sys.platform != "linux":
        pytest.skip("the stand-ins for a home folder and for devices are Linux's")
    name, headings = request.param
    with closing(Reader(page(name), headings, tmp_path)) as reader:
        yield reader


@pytest.fixture
def node():
    with Node() as node:
        yield node


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    """A test that leaves one of its examples out has failed."""
    result = yield
    if isinstance(reader := pyfuncitem.funcargs.get("reader"), Reader):
        reader.check_done()
    return result
