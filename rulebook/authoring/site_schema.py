"""The JSON Schema of a site file, for editors."""

import json

from rulebook.authoring.site_examples import Examples
from rulebook.rules.site import Site


class SiteFile(Examples, Site):
    """The rules of one Wayside detector."""


def site_schema() -> str:
    schema = SiteFile.model_json_schema()
    # Loading fills in the common readings, and the inspection of a level that stops nothing.
    schema["required"].remove("general")
    del schema["$defs"]["General"]["required"]
    level = schema["$defs"]["Level"]
    level["required"].remove("inspection")
    tells_only = {"required": ["stop"], "properties": {"stop": {"const": False}}}
    level["anyOf"] = [{"required": ["inspection"]}, tells_only]
    schema["$defs"]["Limit"]["oneOf"] = [{"required": ["above"]}, {"required": ["at_least"]}]
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | schema, indent=1, ensure_ascii=False) + "\n"
