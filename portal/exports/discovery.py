"""Writes sitemaps and the OpenSearch description."""

from collections.abc import Iterable, Mapping

from portal.exports.markup import DECLARATION, end, leaf, start

_OPENSEARCH = "http://a9.com/-/spec/opensearch/1.1/"
_SITEMAP = "http://www.sitemaps.org/schemas/sitemap/0.9"
_MAX_SHORT_NAME = 16  # OpenSearch's own limit


def opensearch_description(short_name: str, node_title: str, templates: Mapping[str, str]) -> str:
    """Describe a node's search. `templates` has the URL template for each media type."""
    parts = [
        DECLARATION,
        start("OpenSearchDescription", 0, xmlns=_OPENSEARCH),
        leaf("ShortName", short_name[:_MAX_SHORT_NAME], 1),
        leaf("Description", f"File formats at {node_title}", 1),
        leaf("InputEncoding", "UTF-8", 1),
    ]
    for media_type, template in templates.items():
        parts.append(leaf("Url", "", 1, type=media_type, template=template))
    parts.append(leaf("Query", "", 1, role="example", searchTerms="pdf"))
    return "".join([*parts, end("OpenSearchDescription", 0)])


def sitemap(pages: Iterable[tuple[str, str]]) -> str:
    """Write a sitemap from each page's URL and the time of its last change."""
    parts = [DECLARATION, start("urlset", 0, xmlns=_SITEMAP)]
    for url, time in pages:
        parts += [start("url", 1), leaf("loc", url, 2), leaf("lastmod", time, 2), end("url", 1)]
    return "".join([*parts, end("urlset", 0)])


def sitemap_index(sitemap_urls: Iterable[str]) -> str:
    parts = [DECLARATION, start("sitemapindex", 0, xmlns=_SITEMAP)]
    for url in sitemap_urls:
        parts += [start("sitemap", 1), leaf("loc", url, 2), end("sitemap", 1)]
    return "".join([*parts, end("sitemapindex", 0)])
