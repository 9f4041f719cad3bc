"""Writes bags with `rosbags` in each storage and compression, and checks what Ethogram reads in them.

check_reading.py ETHOGRAM FOLDER
"""

import json
import math
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
from mcap.reader import make_reader
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags.rosbag1 import Writer as Ros1Writer
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

ETHOGRAM, FOLDER = sys.argv[1], Path(sys.argv[2])
START, STEP, STEPS, BEAMS = 1_700_000_000_000_000_000, 100_000_000, 120, 180
# The lidar's place on the robot, and the walls of the room.
MOUNT, LOW, HIGH = (0.3, 0.1, math.pi / 2), np.array([-3.0, -2.0]), np.array([4.0, 4.5])
CRATE = "string label\nfloat32[] loads\n"
STORE = get_typestore(Stores.ROS2_JAZZY)
STORE.register(get_types_from_msg(CRATE, "depot/msg/Crate"))
GRAPH = """
[nodes.bag]
kind = "ros2.bag"
params.topics = { scan = "/scan", odometry = "/odom", crate = "/crate" }
"""


def make(name, *fields):
    package, kind = name.split("/")
    return STORE.types[f"{package}/msg/{kind}"](*fields)


def header(time, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(time, 10**9)), frame)


def turned(angle):
    return make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(angle / 2), math.cos(angle / 2))


def transform(time, parent, child, pose):
    place = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *pose[:2], 0.0), turned(pose[2]))
    return make("tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", header(time, parent), child, place)])


def on_circle(step, radius):
    """The pose after so many steps of 2 cm."""
    angle = 0.02 * step / radius
    return radius * math.sin(angle), radius * (1 - math.cos(angle)), angle


def ranges(step):
    x, y, heading = on_circle(step, 1.0)
    cos, sin = math.cos(heading), math.sin(heading)
    at = np.array([x + cos * MOUNT[0] - sin * MOUNT[1], y + sin * MOUNT[0] + cos * MOUNT[1]])
    angles = heading + MOUNT[2] - 3.0 + np.arange(BEAMS) / 30
    ways = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return ((np.where(ways > 0, HIGH, LOW) - at) / ways).min(axis=1).astype(np.float32)


def messages(steps=range(STEPS), without=()):
    """Each topic, time and message. The robot drives on a circle of 1 m, and its odometry holds it to be of 1.1 m."""
    still = make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
    twist = make("geometry_msgs/TwistWithCovariance", make("geometry_msgs/Twist", still, still), np.zeros(36))
    for step in steps:
        time, (x, y, heading) = START + step * STEP, on_circle(step, 1.1)
        pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), turned(heading))
        pose = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
        limits, none = (-3.0, -3.0 + (BEAMS - 1) / 30, 1 / 30, 0.0, 0.1, 0.05, 20.0), np.zeros(0, np.float32)
        found = [
            ("/tf", time, transform(time, "odom", "base_link", (x, y, heading))),
            ("/odom", time, make("nav_msgs/Odometry", header(time, "odom"), "base_link", pose, twist)),
            (
                "/scan",
                time + STEP // 5,
                make("sensor_msgs/LaserScan", header(time, "laser"), *limits, ranges(step), none),
            ),
        ]
        if step == 3:
            found.append(("/tf_static", time, transform(time, "base_link", "laser", MOUNT)))
            # This one fills many pages of SQLite.
            found.append(("/crate", time, make("depot/Crate", "pears", np.arange(5000, dtype=np.float32))))
        yield from (entry for entry in found if entry[0] not in without)


def write(name, storage, mode=CompressionMode.NONE, entries=None):
    writer, connections = Writer(FOLDER / name, version=9, storage_plugin=storage), {}
    writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        for topic, time, message in entries or messages():
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=STORE)
            writer.write(connections[topic], time, STORE.serialize_cdr(message, message.__msgtype__))
    return FOLDER / name


def ethogram(*arguments):
    return subprocess.run([ETHOGRAM, *map(str, arguments)], capture_output=True, text=True, check=False, cwd=FOLDER)


def play(path, *more, params=""):
    (FOLDER / "graph.toml").write_text(f"{GRAPH}params.path = {json.dumps(str(path))}\n{params}")
    return ethogram("sim", "graph.toml", "--json", *more)


def report(done):
    assert done.returncode == 0, done
    return json.loads(done.stdout)["runs"][0]


def check_values(bag):
    """Returns the digest of a run whose messages are those that were written."""
    run = report(play(bag, "--record", "played.mcap"))
    with (FOLDER / "played.mcap").open("rb") as file:
        found = {"bag.scan": [], "bag.odometry": [], "bag.crate": []}
        for _, channel, message in make_reader(file).iter_messages(list(found)):
            found[channel.topic].append((message.log_time, json.loads(message.data)))
    assert [time for time, _ in found["bag.scan"]] == [step * STEP + STEP // 5 for step in range(STEPS)]
    for step, ((_, scan), (_, odometry)) in enumerate(zip(found["bag.scan"], found["bag.odometry"])):
        assert np.allclose(scan["ranges"], ranges(step)) and np.allclose(list(scan["sensor"].values()), MOUNT)
        assert scan["measured"]["secs"] * 10**9 + scan["measured"]["nanos"] == step * STEP
        assert np.allclose(list(odometry["pose"].values()), on_circle(step, 1.1))
    assert found["bag.crate"] == [(3 * STEP, {"label": "pears", "loads": list(range(5000))})]
    return run["digest"]


def with_lz4(bag):
    with next(bag.glob("*.mcap")).open("rb") as source, (FOLDER / "lz4.mcap").open("wb") as target:
        writer, channels = McapWriter(target, chunk_size=20_000, compression=CompressionType.LZ4), {}
        writer.start(profile="ros2")
        for schema, channel, message in make_reader(source).iter_messages():
            if channel.id not in channels:
                own = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", own)
            writer.add_message(channels[channel.id], message.log_time, message.data, message.publish_time)
        writer.finish()
    return FOLDER / "lz4.mcap"


def split(storage):
    first = write(f"first_{storage.name}", storage, CompressionMode.FILE, messages(range(50)))
    rest = next(write(f"rest_{storage.name}", storage, CompressionMode.FILE, messages(range(50, STEPS))).glob("*.zstd"))
    shutil.move(rest, first)
    metadata = (first / "metadata.yaml").read_text()
    (first / "metadata.yaml").write_text(
        metadata.replace("relative_file_paths:\n", f"relative_file_paths:\n  - {rest.name}\n")
    )
    return first


def in_the_log(bag):
    """A copy as a recorder leaves it that is killed in the mode WAL, with all messages in the log."""
    database = sqlite3.connect(shutil.copy(next(bag.glob("*.db3")), FOLDER / "open.db3"))
    rows = database.execute("SELECT * FROM messages").fetchall()
    database.executescript("DELETE FROM messages; VACUUM; PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    database.commit()
    shutil.copy(FOLDER / "open.db3-wal", FOLDER / "killed.db3-wal")
    return Path(shutil.copy(FOLDER / "open.db3", FOLDER / "killed.db3"))


def map_error(bag, *more):
    """The greatest distance from the true path, and the warnings."""
    done = ethogram("map", bag, "--out", "out", *more)
    assert done.returncode == 0, done
    trajectory = np.loadtxt(FOLDER / "out/trajectory.tum")
    assert np.allclose(trajectory[:, 0] - START / 1e9, np.arange(STEPS) / 10, atol=1e-5)
    truth = np.array([on_circle(step, 1.0)[:2] for step in range(STEPS)])
    return np.linalg.norm(trajectory[:, 1:3] - truth, axis=1).max(), done.stderr


def main():
    mcap, sqlite = write("mcap", StoragePlugin.MCAP), write("sqlite", StoragePlugin.SQLITE3)
    digest = check_values(sqlite)
    bags = [mcap, *mcap.glob("*.mcap"), *sqlite.glob("*.db3"), with_lz4(mcap), in_the_log(sqlite)]
    bags.append(write("mcap_chunks", StoragePlugin.MCAP, CompressionMode.STORAGE))
    for storage in StoragePlugin:
        bags += [write(f"{storage.name}_{mode}", storage, CompressionMode[mode]) for mode in ("FILE", "MESSAGE")]
        bags.append(split(storage))
    for bag in bags:
        done = play(bag)
        assert report(done)["digest"] == digest and "warning" not in done.stderr, (bag, done)
        print(f"{bag.name}: plays the same")

    humble = shutil.copytree(sqlite, FOLDER / "humble")
    sqlite3.connect(next(humble.glob("*.db3"))).executescript("DROP TABLE message_definitions")
    assert "depot/msg/Crate" in play(humble).stderr
    (FOLDER / "depot/msg").mkdir(parents=True)
    (FOLDER / "depot/msg/Crate.msg").write_text(CRATE)
    assert report(play(humble, params="params.definitions = ['depot']"))["digest"] == digest
    print("without definitions: plays the same, given the file")

    for file in (*mcap.glob("*.mcap"), *sqlite.glob("*.db3"), FOLDER / "lz4.mcap"):
        (FOLDER / "cut").write_bytes(file.read_bytes()[:-20_000])
        done = play(FOLDER / "cut")
        # `rosbags` puts all of these messages into one chunk.
        is_one_chunk = file.parent == mcap
        assert "cut off" in done.stderr and (is_one_chunk or STEPS < report(done)["metrics"]["bag.sent"] < 2 * STEPS)
    with Ros1Writer(FOLDER / "old.bag"):
        pass
    assert "rosbags-convert" in ethogram("map", "old.bag", "--out", "out").stderr

    only_tf = write("only_tf", StoragePlugin.MCAP, entries=messages(without=["/odom"]))
    for arguments in ([sqlite], [mcap, "--odometry", "/tf"], [only_tf]):
        error, said = map_error(*arguments)
        assert error < 0.02 and "warning" not in said, (arguments, error, said)
    unmounted, said = map_error(write("unmounted", StoragePlugin.MCAP, entries=messages(without=["/tf_static"])))
    assert unmounted > 0.3 and "taken to be at the robot's origin" in said, (unmounted, said)
    print(f"map: {error:.3f} m from the true path, and {unmounted:.2f} m without /tf_static")


if __name__ == "__main__":
    main()
