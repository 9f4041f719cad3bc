"""A behaviour in Python, with nothing but the eclipse-zenoh package: it turns the sweeper left early.

ethogram run examples/python-behaviour --listen tcp/127.0.0.1:7447
python examples/python_behaviour.py tcp/127.0.0.1:7447
"""

import itertools
import json
import sys

import zenoh

KEYS = "ethogram/python-behaviour/json"
NEAR = 0.3  # metres


def main(endpoint: str, readings: int | None) -> None:
    config = {"mode": "client", "connect": {"endpoints": [endpoint]}, "scouting": {"multicast": {"enabled": False}}}
    with zenoh.open(zenoh.Config.from_json5(json.dumps(config))) as session:
        sensors = session.declare_subscriber(f"{KEYS}/world/ranges")
        for sample in itertools.islice(sensors, readings):
            ranges = json.loads(sample.payload.to_string())["ranges"]
            ahead = [one["distance"] for one in ranges if abs(one["sensor"]["heading"]) < 0.6 and one["distance"]]
            print(f"nearest ahead: {min(ahead, default=None)}", flush=True)
            # A command lasts 250 ms. While this says nothing, the layers below it drive.
            if min(ahead, default=NEAR) < NEAR:
                session.put(f"{KEYS}/python/out", json.dumps({"turn": 0.8}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else None)
