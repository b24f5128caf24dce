"""Clients are generated from the OpenAPI document, so the names in it must outlast renaming."""

RELEASED_OPERATION_IDS = """
    identify start_import read_import choose_tools choose_pathways check_tolerances
    list_collections search_records create_record read_record update_record withdraw_record
    read_history read_diff list_changes
"""
RELEASED_SCHEMA_NAMES = """
    Agent Amendment Annotation Answer Assessment Association ByteSequence Capability ChangeNote
    Changed Changes Classification CollectionDefinition Collections Compared Compression Contact
    ContainedFile ContainerSequence ContainerSignature ContextName Copy Credit Diff Document
    Edit Encoding Entry Event Expertise ExternalSignature ExtraStatement Factor FieldChange
    FieldDefinition Format FormatProperty Fragment Grammar Hardware History Identified
    Identifier Import InternalSignature Measurements Medium NewRecord NodeRegistration Package
    Pathway PathwayRole Policy Problem Property Record RecordGroup ReferenceFile
    RegisteredObject RelatedData Relationship Release Results Route Routes Scheme SchemeClass
    SchemeLevel Setting Software Specification Step Subsequence Summary Tenure Tolerance
    ToolPriority Tools Translation Validation Verdict Version Waiting
    portal__model__technology__Tool portal__views__api__shapes__Tool Content
"""


def test_the_released_operation_ids_remain(client):
    paths = client.get("/openapi.json").json["paths"].values()
    operation_ids = {operation["operationId"] for path in paths for operation in path.values()}
    assert operation_ids >= set(RELEASED_OPERATION_IDS.split())


def test_the_released_schema_names_remain(client):
    schemas = client.get("/openapi.json").json["components"]["schemas"]
    assert schemas.keys() >= set(RELEASED_SCHEMA_NAMES.split())
