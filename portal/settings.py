"""A node's settings: `config.toml` in its folder, overridden by `GDFR_*` variables."""

import os
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from portal.config import FILE_NAME as FILE_NAME
from portal.config import find_home, read_file, variable_for
from portal.errors import PortalError


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    home: Path
    title: str = ""
    url: str = ""
    mode: Literal["source", "mirror"] = "source"
    database_url: str = Field("", repr=False)
    elasticsearch_url: str = Field("", repr=False)
    elasticsearch_index: str = Field("", pattern=r"^([a-z0-9][a-z0-9_-]{0,99})?$")
    elasticsearch_user: str = ""
    elasticsearch_password: str = Field("", repr=False)
    elasticsearch_api_key: str = Field("", repr=False)
    elasticsearch_ca_file: str = ""
    elasticsearch_fingerprint: str = ""
    smtp_host: str = ""
    smtp_port: int = Field(587, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: str = ""
    smtp_password: str = Field("", repr=False)
    mail_from: str = ""
    saml_token_days: int = Field(90, ge=1, le=3650)
    contact_email: str = Field("", pattern=r"^(\S+@(\S+\.)+\S+)?$")
    requests_per_minute: int = Field(6000, ge=1)
    proxies: int = Field(0, ge=0, le=10)
    log_format: Literal["plain", "json"] = "plain"
    sparql_seconds: int = Field(20, ge=1, le=600)
    sparql_megabytes: int = Field(500, ge=100)
    pronom_url: str = "https://api.github.com/repos/nationalarchives/pronom/releases/latest"
    loc_url: str = "https://www.loc.gov/preservation/digital/formats/fddXML.zip"
    nara_url: str = "https://github.com/usnationalarchives/digital-preservation/archive/HEAD.zip"
    iana_url: str = "https://www.iana.org/assignments/media-types/media-types.xml"
    tika_url: str = (
        "https://raw.githubusercontent.com/apache/tika/main/"
        "tika-core/src/main/resources/org/apache/tika/mime/tika-mimetypes.xml"
    )
    freedesktop_url: str = (
        "https://gitlab.freedesktop.org/xdg/shared-mime-info/"
        "-/raw/master/data/freedesktop.org.xml.in"
    )
    wikidata_url: str = "https://query.wikidata.org/sparql"
    linguist_url: str = (
        "https://raw.githubusercontent.com/github-linguist/linguist/main/lib/linguist/languages.yml"
    )
    archivematica_url: str = (
        "https://raw.githubusercontent.com/artefactual-labs/a3m/HEAD/"
        "a3m/fpr/migrations/initial-data.json"
    )

    @field_validator(
        "url", "pronom_url", "loc_url", "nara_url", "iana_url", "tika_url", "freedesktop_url",
        "wikidata_url", "linguist_url", "archivematica_url",
    )  # fmt: skip
    @classmethod
    def _check_web_address(cls, url: str) -> str:
        scheme, _, rest = url.partition("://")
        is_valid = scheme in ("http", "https") and rest.isprintable() and rest.strip("/")
        if url and not is_valid:
            raise ValueError("must start with http:// or https://")
        return url.rstrip("/")


def load_settings(home: Path | None = None, overrides: Mapping[str, str] | None = None) -> Settings:
    """Read the settings from `config.toml`, the environment and `overrides`. A later one wins.

    `home` defaults to GDFR_HOME, and then to the user's data folder.
    """
    home = find_home(home)
    path = home / FILE_NAME

    values = read_file(path)
    set_in = {name: f"{path}: {name}" for name in values}
    for name in Settings.model_fields.keys() - {"home"}:
        variable = variable_for(name)
        if value := os.environ.get(variable):
            values[name] = value
            set_in[name] = variable
    for name, value in (overrides or {}).items():
        values[name] = value
        set_in[name] = f"--{name}"

    try:
        return Settings.model_validate({**values, "home": home.absolute()})
    except ValidationError as error:
        raise PortalError(_describe_error(error, set_in)) from None


def _describe_error(error: ValidationError, set_in: Mapping[str, str]) -> str:
    """Say what is wrong with the first bad setting, and where it was set."""
    problem = error.errors()[0]
    name = str(problem["loc"][0])
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        cause = "there is no such setting"
        if similar_names := get_close_matches(name.lower(), Settings.model_fields, 1):
            cause += f"; did you mean {similar_names[0]}?"
    return f"{set_in[name]}: {cause}"
