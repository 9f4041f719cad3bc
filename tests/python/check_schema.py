"""Holds graph files against the schema that `ethogram schema` prints, with another's validator.

Usage: check_schema.py SCHEMA FOLDER...
"""

import json
import sys
import tomllib
from pathlib import Path

from jsonschema import Draft7Validator  # type: ignore[import-untyped,import-not-found,unused-ignore]

MISTAKES = [
    "nodse.a.kind = 'util.ticker'",
    "nodes.a.kind = 'util.tickr'",
    "nodes.a = { kind = 'util.ticker', params.peroid = '1 s' }",
    "nodes.a = { kind = 'util.ticker', params.period = 100 }",
    "nodes.a = { kind = 'glue.drive', params.forward = '0.2' }",
    "nodes.a = { kind = 'glue.filter', params.method = 'mode' }",
    "nodes.a.inputs.in = { from = 'b.out', when_full = 'block' }",
    "expect.'a.b' = { minimum = 1 }",
]


def main(schema_path: str, *folders: str) -> int:
    """Returns 1 if a graph is refused or a mistake is accepted."""
    schema = json.loads(Path(schema_path).read_text())
    Draft7Validator.check_schema(schema)
    validator = Draft7Validator(schema)
    paths = [path for folder in folders for path in sorted(Path(folder).rglob("*.toml"))]
    documents = {path: tomllib.loads(path.read_text()) for path in paths}
    graphs = {path: keys for path, keys in documents.items() if keys.keys() & {"nodes", "groups"}}
    faults = [
        f"{path}: {error.json_path}: {error.message}"
        for path, graph in graphs.items()
        for error in validator.iter_errors(graph)
    ]
    faults += [f"accepted: {text}" for text in MISTAKES if validator.is_valid(tomllib.loads(text))]
    print(*faults, f"{len(graphs)} graphs, {len(MISTAKES)} mistakes", sep="\n")
    return 1 if faults or not graphs else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
