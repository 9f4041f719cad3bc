"""Exports recordings, and reads the bags with `rosbags` and with `mcap-ros2-support`.

check_export.py ETHOGRAM FOLDER
"""

import cmath
import json
import math
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability
from rosbags.typesys import Stores, get_typestore

ETHOGRAM, FOLDER = sys.argv[1], Path(sys.argv[2])
JAZZY = get_typestore(Stores.ROS2_JAZZY)


def export(graph, duration):
    """Returns each output's JSON, each topic's messages with their times, and the latched topics."""
    recording = FOLDER / f"{graph.replace('/', '-')}.mcap"
    bag = recording.with_suffix("")
    for command in (["sim", graph, "--for", duration, "--record", recording], ["export", recording, "--out", bag]):
        subprocess.run([ETHOGRAM, *command], check=True, capture_output=True)
    outputs, topics = defaultdict(list), defaultdict(list)
    with recording.open("rb") as file:
        for _, channel, message in make_reader(file).iter_messages():
            outputs[channel.topic].append(json.loads(message.data))
    with AnyReader([bag]) as reader:
        for connection, time, data in reader.messages():
            topics[connection.topic].append((time, reader.deserialize(data, connection.msgtype)))
        for connection in reader.connections:
            store = JAZZY if connection.msgtype in JAZZY.types else reader.typestore
            assert connection.digest == store.hash_rihs01(connection.msgtype), connection.msgtype
            assert connection.msgcount == len(topics[connection.topic])
        durabilities = {it.topic: it.ext.offered_qos_profiles[0].durability for it in reader.connections}
    with next(bag.glob("*.mcap")).open("rb") as file:
        decoded = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()]).iter_decoded_messages()
        assert Counter(channel.topic for _, channel, _, _ in decoded) == {name: len(it) for name, it in topics.items()}
    for name, values in outputs.items():
        topic = "/" + name.replace(".", "/").replace("-", "_")
        assert name.startswith("ethogram/") or len(topics[topic]) + len(topics[f"{topic}/json"]) == len(values), name
    print(f"{graph}: both read {sum(map(len, topics.values()))} messages")
    return outputs, topics, {topic for topic, it in durabilities.items() if it == QosDurability.TRANSIENT_LOCAL}


def to_map(topics, frame, time, points, skip=""):
    """Takes points, as complex numbers, up the tree of frames as it was by `time`."""
    links = {}
    for _, message in topics["/tf_static"][-1:] + [entry for entry in topics["/tf"] if entry[0] <= time]:
        links.update({link.child_frame_id: link for link in message.transforms})
    while frame != "map":
        place, turn = links[frame].transform.translation, links[frame].transform.rotation
        if frame != skip:
            points = complex(place.x, place.y) + points * cmath.exp(2j * math.atan2(turn.z, turn.w))
        frame = links[frame].header.frame_id
    return points


def share_on_walls(topics, topic, skip=""):
    """How much of the last scan is drawn within two cells of an occupied one of the map."""
    (time, scan), (_, grid) = topics[topic][-1], topics["/map/map"][-1]
    points = scan.ranges * np.exp(1j * (scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))))
    points = to_map(topics, scan.header.frame_id, time, points[np.isfinite(scan.ranges)], skip)
    rows, columns = np.nonzero(grid.data.reshape(grid.info.height, grid.info.width) > 50)
    origin, side = grid.info.origin.position, grid.info.resolution
    walls = complex(origin.x, origin.y) + side * (columns + 0.5 + 1j * (rows + 0.5))
    return np.mean([np.abs(walls - point).min() < 2 * side for point in points])


def main():
    outputs, topics, latched = export("patrol", "15s")
    for ours, (_, scan) in zip(outputs["lidar.scan"], topics["/lidar/scan"]):
        assert np.allclose([math.inf if it is None else it for it in ours["ranges"]], scan.ranges)
    assert [it["forward"] for it in outputs["arbiter.out"]] == [it.linear.x for _, it in topics["/arbiter/out"]]
    assert {"/map/map", "/tf_static"} <= latched and not {"/tf", "/lidar/scan"} & latched
    drawn, unplaced = share_on_walls(topics, "/lidar/scan"), share_on_walls(topics, "/lidar/scan", skip="odom")
    assert drawn > 0.8 and unplaced < 0.5, (drawn, unplaced)
    print(f"{drawn:.0%} of a scan is drawn on the map's walls, and {unplaced:.0%} without map -> odom")

    outputs, topics, _ = export("patrol/fleet", "2s")
    places = [to_map(topics, f"r{n}/base_link", math.inf, 0j) for n in range(1, 11)]
    estimates = [outputs[f"r{n}/localiser.pose"][-1]["pose"] for n in range(1, 11)]
    assert np.allclose(places, [complex(it["x"], it["y"]) for it in estimates], atol=0.05) and len(set(places)) == 10

    # This robot has no localiser, so the world places it.
    outputs, topics, _ = export("sweeper/random", "10s")
    truth = outputs["world.poses"][-1]["bodies"][0]["pose"]
    assert abs(to_map(topics, "base_link", math.inf, 0j) - complex(truth["x"], truth["y"])) < 0.05
    for ours, (_, sonar) in zip(outputs["world.ranges"], topics["/world/ranges/range_1"]):
        assert math.isclose(ours["ranges"][1]["distance"] or math.inf, sonar.range, rel_tol=1e-6)
    for robot in ("factory", "monitor", "movers", "rover"):
        export(f"{robot}/showcase", "2s")


if __name__ == "__main__":
    main()
