"""Reads a recording with public packages only: `pip install mcap jsonschema`.

read_recording.py FILE.mcap          checks each message against its schema, and counts them
read_recording.py FILE.mcap TOPIC    prints that topic's messages, one JSON document a line
"""

import json
import struct
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

from jsonschema.protocols import Validator
from jsonschema.validators import validator_for
from mcap.exceptions import EndOfFile
from mcap.reader import NonSeekingReader


def messages(path: str) -> Iterator[tuple[str, int, Any]]:
    """Yields each message's topic, time in nanoseconds and value, checked against its schema."""
    validators: dict[int, Validator] = {}
    with open(path, "rb") as file:
        # This reader needs no index, so it also reads a file that was cut off.
        reader = NonSeekingReader(file, validate_crcs=True)
        try:
            for schema, channel, message in reader.iter_messages(log_time_order=False):
                if schema is None:
                    raise ValueError(f"{channel.topic} has no schema")
                if schema.id not in validators:
                    # Each schema names its draft.
                    rules = json.loads(schema.data)
                    validators[schema.id] = validator_for(rules)(rules)
                value = json.loads(message.data)
                validators[schema.id].validate(value)
                yield channel.topic, message.log_time, value
        except (EndOfFile, struct.error):
            print(f"{path} was cut off", file=sys.stderr)


def main() -> None:
    """Does what the arguments say."""
    match sys.argv[1:]:
        case [path]:
            for topic, count in Counter(topic for topic, _, _ in messages(path)).items():
                print(topic, count)
        case [path, wanted]:
            for topic, time, value in messages(path):
                if topic == wanted:
                    print(json.dumps({"time": time, "value": value}))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
