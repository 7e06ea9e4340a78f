"""Authorities for the tests that need no bed. A bed has its own."""

import pytest

from lab import pki


@pytest.fixture(scope="module")
def ca():
    return pki.authority()


@pytest.fixture(scope="module")
def other_ca():
    return pki.authority("Other CA")
