import os

import pytest
from support import DATA


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not DATA.is_dir():
        pytest.skip(f"no real recordings at {DATA}; set LAZO_DATA")
    return DATA


@pytest.fixture(scope="session")
def isolated():
    """Any test that starts an LSL process asks for this."""
    if not os.environ.get("LAZO_ISOLATED"):
        pytest.fail("LSL tests run under tests/isolated")
