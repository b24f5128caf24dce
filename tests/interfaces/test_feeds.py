import feedparser
import pytest

from tests.support.samples import HOSTILE


@pytest.mark.parametrize("form", ["atom", "rss"])
@pytest.mark.parametrize(
    ("path", "titles"),
    [
        ("/collections/software/feed.{}", ["Checker", "Painter 3"]),
        ("/records/local:gone/feed.{}", ["Vanishing Format"] * 2),
        ("/search.{}?ext=pix", ["PixelPaint Image 1.0", "PixelPaint Image 2.0"]),
        ("/feed.{}?ext=ton", ["Tone Sound"]),
        ("/records/local:accepted/feed.{}", ["Accepted formats", "PixelPaint Image 2.0"]),
    ],
)
def test_feedparser_reads_each_kind_of_feed(each_backend, path, titles, form):
    feed = feedparser.parse(each_backend.get(path.format(form)).data)
    assert (feed.bozo, feed.version) == (False, {"atom": "atom10", "rss": "rss20"}[form])
    assert sorted(entry.title for entry in feed.entries) == titles
    assert len({entry.id for entry in feed.entries}) == len(titles)


def test_the_nodes_feed_has_the_newest_first_and_says_what_changed(client):
    response = client.get("/feed.atom")
    entries = feedparser.parse(response.data).entries
    assert [entry.updated for entry in entries] == sorted(
        (entry.updated for entry in entries), reverse=True
    )
    summaries = {entry.title: entry.summary for entry in entries}
    assert summaries["PixelPaint Image 1.0"].startswith("Updated: Other names, Description, Risk")
    assert summaries["Vanishing Format"].startswith("Deleted")
    assert HOSTILE in summaries
    assert (
        client.get("/feed.atom", headers={"If-None-Match": response.headers["ETag"]}).status_code
        == 304
    )
