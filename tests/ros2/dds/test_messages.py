"""Each type goes from ROS into a graph and out again. The recording shows what it was in between."""

import base64
import itertools
import math

import pytest
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Twist, TwistStamped, Vector3
from nav_msgs.msg import MapMetaData, OccupancyGrid, Odometry, Path
from sensor_msgs.msg import BatteryState, CompressedImage, Image, Imu, Joy, LaserScan, NavSatFix, NavSatStatus, Range
from std_msgs import msg as std
from test_msgs import message_fixtures as fixtures

from conftest import LATCHED

QUARTER_TURN = Quaternion(z=math.sqrt(0.5), w=math.sqrt(0.5))
POSE = Pose(position=Point(x=1.0, y=-2.0), orientation=QUARTER_TURN)
OUR_POSE = {"x": 1.0, "y": -2.0, "heading": math.pi / 2}
TWIST = Twist(linear=Vector3(x=0.25, y=-0.5), angular=Vector3(z=0.75))
DRIVE = {"forward": 0.25, "sideways": -0.5, "turn": 0.75, "lifetime.nanos": 500_000_000}
ON_MAP = std.Header(frame_id="map")
PIXELS = bytes(range(256)) * 3600


def within(prefix, fields):
    return {f"{prefix}.{name}": value for name, value in fields.items()}


def odometry():
    message = Odometry(header=std.Header(frame_id="odom"), child_frame_id="base_link")
    message.pose.pose = POSE
    return message


def blob(data):
    return base64.b64encode(data).decode()


# What ROS sends, what our message must then hold, and the fields that must come back.
CASES = [
    (TWIST, DRIVE, ["linear", "angular"]),
    (TwistStamped(twist=TWIST), DRIVE, ["twist"]),
    (odometry(), within("pose", OUR_POSE), ["pose.pose", "header.frame_id", "child_frame_id"]),
    (
        LaserScan(
            angle_min=-0.5, angle_max=0.5, angle_increment=0.5, range_min=0.25, range_max=8.0, ranges=[1, math.inf, 2.5]
        ),
        {"angle_min": -0.5, "angle_step": 0.5, "range_max": 8.0, "ranges": [1.0, None, 2.5]},
        ["angle_min", "angle_max", "angle_increment", "range_min", "range_max", "ranges"],
    ),
    (
        Imu(orientation=QUARTER_TURN, angular_velocity=Vector3(z=0.5), linear_acceleration=Vector3(x=1.0, z=9.75)),
        {"turn.z": 0.5, "acceleration.x": 1.0, "acceleration.z": 9.75, "orientation.yaw": math.pi / 2},
        ["orientation", "angular_velocity", "linear_acceleration"],
    ),
    (Range(min_range=0.02, max_range=4.0, range=1.5), {"ranges.0.distance": 1.5}, ["range", "max_range"]),
    (
        BatteryState(voltage=12.5, current=-1.5, percentage=0.75, present=True),
        {"voltage": 12.5, "current": 1.5, "charge": 0.75},
        ["voltage", "current", "percentage"],
    ),
    (
        NavSatFix(status=NavSatStatus(status=0), latitude=45.0, longitude=-90.0, altitude=120.0),
        {"geodetic.latitude": math.pi / 4, "geodetic.longitude": -math.pi / 2, "geodetic.altitude": 120.0},
        ["latitude", "longitude", "altitude"],
    ),
    (Joy(axes=[0.5, -1.0], buttons=[0, 1]), {"axes": [0.5, -1.0]}, ["axes", "buttons"]),
    (
        Image(width=640, height=480, encoding="rgb8", step=1920, data=PIXELS),
        {"width": 640, "height": 480, "pixels": blob(PIXELS)},
        ["width", "height", "encoding", "step", "data"],
    ),
    (CompressedImage(format="jpeg", data=b"\xff\xd8\xff"), {"format": "jpeg", "data": blob(b"\xff\xd8\xff")}, ["data"]),
    (
        OccupancyGrid(
            header=ON_MAP, info=MapMetaData(resolution=0.5, width=3, height=1, origin=POSE), data=[0, 100, -1]
        ),
        {"resolution": 0.5, "width": 3, "cells": blob(bytes([0, 100, 255])), **within("origin", OUR_POSE)},
        ["header.frame_id", "info.resolution", "info.width", "info.height", "info.origin", "data"],
    ),
    (Path(header=ON_MAP, poses=[PoseStamped(header=ON_MAP, pose=POSE)]), within("poses.0", OUR_POSE), ["poses.0.pose"]),
    (PoseStamped(header=ON_MAP, pose=POSE), OUR_POSE, ["header.frame_id", "pose"]),
    *[(kind(data=-2.5), {"value": -2.5}, ["data"]) for kind in [std.Float32, std.Float64]],
    *[(kind(data=-7), {"value": -7}, ["data"]) for kind in [std.Int8, std.Int16, std.Int32, std.Int64]],
    *[(kind(data=200), {"value": 200}, ["data"]) for kind in [std.UInt8, std.UInt16, std.UInt32, std.UInt64]],
    (std.Bool(data=True), {}, ["data"]),
    (std.String(data="grüß dich"), {}, ["data"]),
]


def at(value, path):
    for key in path.split("."):
        value = value[int(key)] if key.isdigit() else value[key] if isinstance(value, dict) else getattr(value, key)
    return value


def plain(value):
    """A message, or a part of one, as a flat list."""
    if hasattr(value, "get_fields_and_field_types"):
        return [leaf for name in value.get_fields_and_field_types() for leaf in plain(getattr(value, name))]
    return [value] if isinstance(value, (str, bytes, bool, int, float)) else list(value)


def type_name(message):
    return f"{type(message).__module__.split('.')[0]}/msg/{type(message).__name__}"


def there_and_back(ros, run, messages, more=""):
    graph = ""
    for number, message in enumerate(messages):
        params = f'type = "{type_name(message)}"{more}'
        graph += f"""
            [nodes.in{number}]
            kind = "ros2.subscribe"
            params = {{ topic = "/in{number}", {params} }}
            [nodes.out{number}]
            kind = "ros2.publish"
            params = {{ topic = "/out{number}", {params} }}
            inputs.in = "in{number}.out"
        """
    robot = run(graph)
    publishers = [ros.node.create_publisher(type(it), f"/in{number}", LATCHED) for number, it in enumerate(messages)]
    heard = [ros.listen(type(message), f"/out{number}") for number, message in enumerate(messages)]

    rounds = itertools.count()

    def send_the_missing():
        for publisher, message, answers in zip(publishers, messages, heard):
            # A picture can overflow ROS's socket, and its repair takes seconds.
            is_due = not isinstance(message, Image) or any(heard) and next(rounds) % 100 == 0
            if not answers and is_due:
                publisher.publish(message)

    ros.until(lambda: all(heard), each=send_the_missing, within=60)
    metrics = robot.finish()
    assert not any(value for name, value in metrics.items() if name.endswith((".malformed", ".refused", ".mismatches")))
    return robot, [answers[0] for answers in heard]


def test_every_converted_type_goes_both_ways(ros, run):
    robot, answers = there_and_back(ros, run, [message for message, _, _ in CASES])
    for number, ((sent, ours, kept), answer) in enumerate(zip(CASES, answers)):
        between = robot.recorded(f"in{number}.out")[0]
        for path, expected in ours.items():
            exact = isinstance(expected, (str, list))
            assert at(between, path) == (expected if exact else pytest.approx(expected)), (type_name(sent), path)
        for path in kept:
            [got, wanted] = [plain(at(message, path)) for message in [answer, sent]]
            assert got == wanted or got == pytest.approx(wanted), (type_name(sent), path)


def test_nested_types_of_another_package_come_back_whole(ros, run):
    nested = [fixtures.get_msg_multi_nested()[0], fixtures.get_msg_nested()[1], fixtures.get_msg_arrays()[0]]
    sent = [*nested, fixtures.get_msg_wstrings()[1], fixtures.get_msg_builtins()[0], fixtures.get_msg_empty()[0]]
    robot, answers = there_and_back(ros, run, sent, ', definitions = ["SHARE/test_msgs"]')
    assert answers == sent
    assert robot.recorded("in1.out")[0]["basic_types_value"]["int32_value"] == sent[1].basic_types_value.int32_value
