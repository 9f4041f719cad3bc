"""Checks Ethogram's CDR against rclpy's, on seeded values of every message type that this ROS has.

`write` prints a line of JSON for each value: its type, its fields and rclpy's bytes. `read` takes a line of hex for
each of the same values, and fails unless rclpy reads the value back from it.
"""

import importlib
import json
import random
import sys
from pathlib import Path

from rclpy.serialization import deserialize_message, serialize_message
from rosidl_parser import definition as idl

SAMPLES = 4


def message_class(package, name):
    return getattr(importlib.import_module(f"{package}.msg"), name)


def make(kind, rng):
    """A value for rclpy, and the same as plain data."""
    if isinstance(kind, idl.AbstractNestedType):
        most = min(getattr(kind, "maximum_size", 3), 3)
        length = kind.size if isinstance(kind, idl.Array) else rng.randint(0, most)
        items = [make(kind.value_type, rng) for _ in range(length)]
        return [value for value, _ in items], [plain for _, plain in items]
    if isinstance(kind, idl.NamespacedType):
        return make_message(message_class(kind.namespaces[0], kind.name), rng)
    if isinstance(kind, idl.AbstractGenericString):
        text = "".join(rng.choices("ab é😀", k=rng.randint(0, 5)))
        return text, text
    if kind.typename == "boolean":
        value = rng.random() < 0.5
    elif kind.typename == "octet":
        value = rng.randrange(256)
        return bytes([value]), value
    elif kind.typename in ("float", "double"):
        value = rng.randint(-(2**20), 2**20) / 64
    else:
        bits = int(kind.typename.split("int")[1])
        low = 0 if kind.typename.startswith("u") else -(2 ** (bits - 1))
        value = rng.choice([low, low + 2**bits - 1, low + rng.randrange(2**bits)])
    return value, value


def make_message(cls, rng):
    fields = {name: make(kind, rng) for name, kind in zip(cls.get_fields_and_field_types(), cls.SLOT_TYPES)}
    return cls(**{name: it[0] for name, it in fields.items()}), {name: it[1] for name, it in fields.items()}


def samples():
    rng = random.Random(1)
    for path in sorted(Path(sys.prefix, "share").glob("*/msg/*.msg")):
        for _ in range(SAMPLES):
            yield f"{path.parts[-3]}/msg/{path.stem}", *make_message(message_class(path.parts[-3], path.stem), rng)


if sys.argv[1] == "write":
    for name, message, plain in samples():
        print(json.dumps({"type": name, "fields": plain, "bytes": list(serialize_message(message))}))
else:
    lines, expected = sys.stdin.read().split(), list(samples())
    assert len(lines) == len(expected)
    for line, (name, message, _) in zip(lines, expected):
        assert deserialize_message(bytes.fromhex(line), type(message)) == message, name
