"""The form on the SPARQL endpoint's page, and its example queries."""

from typing import Any

from flask_babel import lazy_gettext as _l
from werkzeug.datastructures import MultiDict

from portal.forms.core.base import Form
from portal.forms.core.fields import TextAreaField
from portal.forms.core.validators import Check
from portal.model.messages import N_
from portal.registry.interfaces.sparql import Busy, check_query_length
from portal.registry.permissions import Refused

EXAMPLES = {
    N_("Formats with the extension .tif"): """SELECT ?format ?name ?puid WHERE {
  ?format gdfr:extension "tif" ; rdfs:label ?name ; gdfr:puid ?puid .
} ORDER BY ?name""",
    N_("Formats at high risk, and what to do"): """SELECT ?format ?name ?plan WHERE {
  ?assessment gdfr:level "High" ; gdfr:subjects ?format ; gdfr:plan ?plan .
  ?format rdfs:label ?name .
} ORDER BY ?name""",
    N_("The organisations with the most formats"): """SELECT ?name (COUNT(?format) AS ?formats)
WHERE {
  ?format a dcterms:FileFormat ; gdfr:developers/rdfs:label ?name .
} GROUP BY ?name ORDER BY DESC(?formats) LIMIT 20""",
    N_("Links to Wikidata and the Library of Congress"): """SELECT ?puid ?elsewhere WHERE {
  ?format gdfr:puid ?puid .
  { ?format skos:closeMatch ?elsewhere }
  UNION { [] gdfr:subjects ?format ; rdfs:seeAlso ?elsewhere }
} LIMIT 100""",
}


class QueryField(TextAreaField):
    """A query exactly as it was typed, so that an error's line and column are right."""

    def process_formdata(self, valuelist: list[Any]) -> None:
        self.data = valuelist[0]

    def pre_validate(self, form: Any) -> None:
        """Skip the usual limit on length: the endpoint has a higher one."""


class SparqlForm(Form):
    """Holds a query, however it was sent, or else the first example."""

    query = QueryField(
        _l("Query"),
        [Check(check_query_length)],
        description=_l("The prefixes listed here need no declaring"),
        render_kw={"class": "program", "rows": 9, "dir": "ltr", "spellcheck": "false"},
    )

    def __init__(self, query: str) -> None:
        first_example = next(iter(EXAMPLES.values()))
        super().__init__(MultiDict({"query": query or first_example}))

    def note_refusal(self, refusal: Refused) -> None:
        super().note_refusal(refusal)
        if isinstance(refusal, Busy):
            self.error_status = 503
