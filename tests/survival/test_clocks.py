"""A machine whose clock is a year out."""

import time

import pytest

from portal.store.guards import Halted
from tests.survival.institutions import write_format


def import_format(site, name, **options):
    path = site.home.with_name("formats.csv")
    path.write_text(f"name\n{name}\n")
    return site.gdfr("import", path, "--collection", "formats", **options)


def test_a_record_that_was_written_a_year_ahead_goes_on(institution):
    source = institution("source")
    mirror = institution("mirror", mode="mirror")
    source.write("First")
    import_format(source, "Early", clock="+365d")
    assert "Check this machine’s clock" in source.gdfr("audit", status=1)

    mirror.add(source.start())
    mirror.gdfr("sync")
    assert mirror.names() == ["Early", "First"]
    (found,) = mirror.start().get("/search.json?q=early").json()["results"]
    source.write("Edited", found["id"])
    mirror.gdfr("audit")
    source.gdfr("audit")
    assert mirror.names() == ["Edited", "First"]


def test_a_clock_far_ahead_of_a_peers_stops_writing(pair):
    source, _ = pair
    source.stop()
    assert "This machine’s clock says" in source.gdfr("sync", status=1, clock="+365d")
    assert "Set the clock right" in import_format(source, "Early", status=1, clock="+365d")
    import_format(source, "Second")
    assert source.names() == ["First", "Second"]


def test_a_slow_clock_is_named(institution):
    assert "set the clock right" in institution("source").gdfr("node", status=1, clock="-365d")


def test_a_clock_that_jumps_while_the_portal_runs_stops_writing(node, monkeypatch):
    true_time = time.time
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: true_time() + 365 * 86_400)
        with pytest.raises(Halted, match="clock has jumped"):
            write_format(node, "Early")
    assert write_format(node, "On time")
