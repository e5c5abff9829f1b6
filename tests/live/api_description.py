"""Holds requests and responses against docs/openapi.json, and keeps track of what it describes and was never seen."""

import json
import re

import jsonschema

from harness import ROOT

TEXT = (ROOT / "docs/openapi.json").read_text()
DOCUMENT = json.loads(TEXT)


def resolve(node):
    """As JSON Schema, with no references. An object may have no field that is not described."""
    if isinstance(node, list):
        return [resolve(each) for each in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        _, _, kind, name = node["$ref"].split("/")
        return resolve(DOCUMENT["components"][kind][name])
    result = {key: resolve(value) for key, value in node.items()}
    if node.get("nullable") is True:
        result["type"] = [node["type"], "null"]
    if node.get("type") == "object" and "properties" in node:
        result["additionalProperties"] = False
    return result


OPERATIONS = {(method.upper(), path): resolve(operation) for path, item in DOCUMENT["paths"].items()
              for method, operation in item.items() if method != "parameters"}


def causes_in(response):
    schema = next(iter(response["content"].values()))["schema"]
    return schema["allOf"][1]["properties"]["cause"]["enum"] if "allOf" in schema else []


class Coverage:
    """Each status of each operation, each cause, and each kind of event."""

    def __init__(self):
        responses = [(key, status, response) for key, operation in OPERATIONS.items()
                     for status, response in operation["responses"].items()]
        self.unseen = {f"{method} {path} {status}" for (method, path), status, _ in responses}
        self.unseen |= {cause for _, _, response in responses for cause in causes_in(response)}
        self.unseen |= {kind["properties"]["type"]["enum"][0]
                        for kind in resolve(DOCUMENT["components"]["schemas"]["Event"])["oneOf"]}

    def check_head(self, method, target, response):
        """Returns the schema of the body."""
        path = next(path for known, path in OPERATIONS
                    if known == method and re.fullmatch(re.sub(r"{\w+}", "[^/]+", path), target.split("?")[0]))
        described = OPERATIONS[method, path]["responses"][str(response.status)]
        for name in described.get("headers", []):
            assert response.getheader(name), name
        self.unseen.discard(f"{method} {path} {response.status}")
        return described["content"][response.getheader("Content-Type")]["schema"]

    def check_body(self, schema, text):
        body = json.loads(text)
        jsonschema.Draft4Validator(schema).validate(body)
        self.unseen.discard(body.get("cause", body.get("type")))
        return body


def check_job(job):
    schema = OPERATIONS["POST", "/api/jobs"]["requestBody"]["content"]["application/json"]["schema"]
    jsonschema.Draft4Validator(schema).validate(job)
