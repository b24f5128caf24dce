from prometheus_client.parser import text_string_to_metric_families

from tests.support.nodes import log_end


def test_metrics_parse_as_prometheus_text(visitor):
    visitor.go("/records/local:pixel")
    families = text_string_to_metric_families(visitor.client.get("/metrics").text)
    values = {
        (sample.name, sample.labels.get("collection") or sample.labels.get("part")): sample.value
        for family in families
        for sample in family.samples
    }
    assert values["gdfr_log_position", None] == log_end(visitor.node)
    assert values["gdfr_records", "software"] == 2
    assert values["gdfr_request_seconds_count", "records"] == 1
    assert values["gdfr_search_lag", None] == 0
