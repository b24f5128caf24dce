"""GDFR's Process, as derived from programs, tools and pathways."""

from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from tests.interfaces.service_client import texts, xml_of
from tests.support.nodes import put


def ids(client, path):
    return [process["id"] for process in client.get(path).json["processes"]]


def test_every_process_generates_a_format_or_one_of_a_group(client):
    processes = {item.pop("id"): item for item in client.get("/processes.json").json["processes"]}
    assert list(processes) == ["local:painter", "local:hum", "local:plot", "local:upgrade"]
    stated = {
        record_id: {name: value for name, value in process.items() if value}
        for record_id, process in processes.items()
    }
    assert stated["local:painter"] == {
        "name": "Painter 3",
        "type": "create",
        "software": "local:painter",
        "generates": ["local:pixel"],
    }
    assert stated["local:upgrade"] == {
        "name": "Upgrade",
        "type": "migrate",
        "tool": "local:convert",
        "takes": "local:pixel",
        "generates": ["local:pixel2"],
    }
    assert (processes["local:plot"]["generates"], stated["local:plot"]["generates_one_of"]) == (
        [],
        "local:pictures",
    )
    assert texts(xml_of(client.get("/processes.xml")), "process/id") == list(processes)


def test_a_format_has_those_that_generate_it_and_not_those_that_only_read_it(client):
    assert ids(client, "/records/local:pixel/processes.json") == ["local:painter", "local:plot"]
    assert ids(client, "/records/local:tone/processes.json") == ["local:hum"]
    assert ids(client, "/records/local:ledger/processes.json") == []


def test_a_program_has_the_one_that_it_states_and_other_records_have_none(client):
    assert ids(client, "/records/local:painter/processes.json") == ["local:painter"]
    assert ids(client, "/records/local:checker/processes.json") == []
    assert client.get("/records/local:acme/processes.json").status_code == 404
    assert client.get("/records/local:gone/processes.json").status_code == 410


def test_processes_follow_the_records_that_state_them(app, node):
    client = app.test_client()
    purposes = [{"role": "Create", "format": "local:tone"}]
    put(
        node,
        "local:rec",
        {"name": "Rec", "software": "local:painter", "purposes": purposes},
        "tools",
    )
    put(
        node,
        "local:pictures",
        {"name": "Mixed", "type": "Format group", "formats": ["local:tone"]},
        "groups",
    )
    put(node, "local:hum", None, "pathways")

    plot, recorder = client.get("/records/local:tone/processes.json").json["processes"]
    assert plot["id"] == "local:plot"
    assert (recorder["tool"], recorder["software"]) == ("local:rec", "local:painter")
    assert "local:hum" not in ids(client, "/processes.json")


def test_a_closed_collection_states_no_process_to_a_visitor(app, editor):
    set_policy(editor.node, OPERATOR, LocalPolicy(closed=frozenset({"software", "groups"})))
    assert ids(app.test_client(), "/records/local:pixel/processes.json") == []
    assert "local:painter" not in ids(app.test_client(), "/processes.json")
    assert "local:painter" in ids(editor.client, "/processes.json")
