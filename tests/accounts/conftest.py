from datetime import timedelta

import pytest

from portal.model import dates


@pytest.fixture
def pass_time(monkeypatch):
    """Moves the node's clock on by a timedelta's arguments, and stops it there."""

    def move(**span):
        later = dates.after(timedelta(**span))
        monkeypatch.setattr(dates, "now", lambda: later)

    return move
