"""Discovery, QoS, restarts, tf and the clock."""

import math
import struct
import subprocess

import pytest
from geometry_msgs.msg import TransformStamped, Twist
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64, Header, String
from tf2_msgs.msg import TFMessage

from conftest import LATCHED

ECHO = """
    name = "my robot"
    nodes.hear = { kind = "ros2.subscribe", params = { topic = "in", type = "std_msgs/msg/Float64" } }
    nodes.say = { kind = "ros2.publish", params.topic = "out", inputs.in = "hear.out" }
"""


def numbers(heard):
    return {message.data for message in heard}


def test_the_graph_is_a_named_node_with_its_types_until_it_ends(ros, run):
    robot = run(ECHO + 'nodes.ros = { kind = "ros2.node", params.namespace = "r1" }')
    node, types = ros.node, ["std_msgs/msg/Float64"]
    ros.until(lambda: ("my_robot", "/r1") in node.get_node_names_and_namespaces())
    ros.until(lambda: node.get_publisher_names_and_types_by_node("my_robot", "/r1") == [("/r1/out", types)])
    ros.until(lambda: node.get_subscriber_names_and_types_by_node("my_robot", "/r1") == [("/r1/in", types)])
    robot.finish()
    # Well within the lease that a killed participant keeps.
    ros.until(lambda: node.get_node_names() == ["tester"], within=10)


def test_a_late_joiner_gets_the_last_value_whichever_side_it_is(ros, run):
    early = ros.node.create_publisher(Float64, "/in", LATCHED)
    early.publish(Float64(data=1.0))
    early.publish(Float64(data=2.0))
    robot = run(ECHO.replace('Float64" }', 'Float64", durability = "transient_local" }'))
    assert robot.command(ros, "echo", "hear.out", "--count", 1)[1].strip() == '{"value":2.0}'
    heard = ros.listen(Float64, "/out", LATCHED)
    assert numbers(ros.until(lambda: heard)) == {2.0}


def test_messages_flow_again_after_either_side_is_killed(ros, run, peer):
    echoed = ros.listen(Float64, "/echo")
    robot, first = run(ECHO), peer(1)
    ros.until(lambda: 1.0 in numbers(echoed))
    first.kill()
    peer(2)
    ros.until(lambda: 2.0 in numbers(echoed))
    robot.process.kill()
    negate = 'nodes.minus = { kind = "glue.formula", params.formula = "-x", inputs.x = "hear.out" }'
    run(ECHO.replace('inputs.in = "hear.out"', 'inputs.in = "minus.out"') + negate)
    ros.until(lambda: -2.0 in numbers(echoed))


def test_another_machine_is_reached_only_with_the_flag(ros, run, peer):
    theirs, ours = ros.listen(Float64, "/in"), ros.listen(Float64, "/out")
    closed = run(ECHO)
    peer(7, elsewhere=True)
    local = ros.node.create_publisher(Float64, "/in", 10)
    # Our own default ROS node hears the other machine for two seconds, so its multicast does arrive here.
    ros.until(lambda: sum(it.data == 7.0 for it in theirs) > 40 and ours, each=lambda: local.publish(Float64(data=1.0)))
    sockets = subprocess.run(["ss", "-Hulnp"], capture_output=True, text=True, check=True).stdout.splitlines()
    bound = [line.split()[3].rsplit(":", 1) for line in sockets if f"pid={closed.process.pid}," in line]
    assert [address for address, port in bound if int(port) < 32768] == ["0.0.0.0%lo"] * 4
    assert closed.finish()["hear.peers"] == 1
    assert numbers(ours) == {1.0}
    echoed = ros.listen(Float64, "/echo")
    run(ECHO, "--ros-network")
    ros.until(lambda: 7.0 in numbers(echoed))


def test_a_wrong_type_incompatible_qos_and_a_silent_topic_are_reported(ros, run):
    ros.node.create_publisher(String, "/text", 10)
    ros.node.create_publisher(Float64, "/fast", qos_profile_sensor_data)
    ros.node.create_publisher(Float64, "/speed", 10)
    ros.listen(Float64, "/out", LATCHED)
    topics = ["text", "fast", "sped", "speed"]
    subscribe = 'nodes.{0} = {{ kind = "ros2.subscribe", params = {{ topic = "/{0}", type = "std_msgs/Float64" }} }}\n'
    say = 'nodes.say = { kind = "ros2.publish", params.topic = "out", inputs.in = "speed.out" }'
    ros.listen(Float64, "/throttle")
    astray = say.replace("nodes.say", "\nnodes.astray").replace('"out"', '"throtle"')
    robot = run("".join(map(subscribe.format, topics)) + say + astray)
    for line in [
        "a publisher of `/text` has `std_msgs/msg/String`, and this node has `std_msgs/msg/Float64`",
        'a publisher of `/fast` is best_effort, so nothing passes: set `reliability = "best_effort"`',
        'a subscriber of `/out` is transient_local, so nothing passes: set `durability = "transient_local"`',
        "nobody subscribes to `/throtle`: did you mean `/throttle`?",
        "nobody publishes `/sped`: did you mean `/speed`?",
    ]:
        ros.until(lambda line=line: robot.said(line))
    metrics = robot.finish()
    assert [metrics[f"{node}.mismatches"] for node in [*topics, "say"]] == [1, 1, 0, 0, 1]
    assert "speed:" not in robot.log()


def test_malformed_messages_are_counted_and_good_ones_still_arrive(ros, run):
    robot = run(ECHO.replace("Float64", "String"))
    publisher, heard = ros.node.create_publisher(String, "/in", 10), ros.listen(String, "/out")
    ros.until(lambda: heard, each=lambda: publisher.publish(String(data="first")))
    for body in [
        struct.pack("<I", 0xFFFF_FFFF),
        struct.pack("<I", 9) + b"ab\0\0",
        struct.pack("<I", 1 << 30) + b"a" * 64,
    ]:
        publisher.publish(b"\0\1\0\0" + body)
    publisher.publish(String(data="last"))
    ros.until(lambda: heard[-1].data == "last")
    assert robot.finish()["hear.malformed"] == 3


def test_a_drive_is_repeated_for_its_lifetime_and_ends_with_a_zero_twist(ros, run):
    robot = run("""
        nodes.order.kind = "util.inlet"
        nodes.arbiter = { kind = "arbiter.subsumption", inputs.layers = ["order.out"] }
        nodes.base = { kind = "ros2.publish", params.topic = "/cmd_vel", inputs.in = "arbiter.out" }
    """)
    heard = ros.listen(Twist, "/cmd_vel")

    def drive(lifetime):
        assert robot.command(ros, "pub", "order.out", f'{{"forward": 0.5, "lifetime": "{lifetime}"}}')[0] == 0
        heard.clear()
        ros.until(lambda: sum(twist.linear.x == 0.5 for twist in heard) > 3)

    def stands():
        return ros.until(lambda: heard[-1] == Twist())

    ros.until(lambda: ros.node.count_publishers("/cmd_vel"))
    drive("3 s")
    stands()
    drive("1 h")
    assert robot.command(ros, "stop")[0] == 0
    stands()
    assert robot.command(ros, "stop", "--release")[0] == 0
    drive("1 h")
    robot.finish()
    stands()


def transform(ros, parent, child, x, heading):
    message = TransformStamped(header=Header(frame_id=parent, stamp=ros.node.get_clock().now().to_msg()))
    message.child_frame_id, message.transform.translation.x = child, x
    message.transform.rotation.z, message.transform.rotation.w = math.sin(heading / 2), math.cos(heading / 2)
    return message


def test_poses_and_sensors_are_looked_up_in_tf(ros, run):
    fixed, moving = (
        ros.node.create_publisher(TFMessage, "/tf_static", LATCHED),
        ros.node.create_publisher(TFMessage, "/tf", 10),
    )
    fixed.publish(TFMessage(transforms=[transform(ros, "base_link", "laser", 0.25, 0.5)]))
    robot = run("""
        nodes.rear = { kind = "ros2.subscribe", params = { topic = "/rear", type = "sensor_msgs/msg/LaserScan" } }
        nodes.where.kind = "ros2.lookup"
        nodes.lidar = { kind = "ros2.subscribe", params = { topic = "/scan", type = "sensor_msgs/msg/LaserScan" } }
        nodes.say = { kind = "ros2.publish", params.topic = "/out", inputs.in = "x.out" }
        [nodes.x]
        kind = "glue.formula"
        params.formula = "(p.pose.y + s.sensor.x) / 1 m"
        inputs = { p = "where.pose", s = "lidar.out" }
    """)
    scans, heard = ros.node.create_publisher(LaserScan, "/scan", 10), ros.listen(Float64, "/out")

    def send():
        links = [transform(ros, "map", "odom", 1.0, math.pi / 2), transform(ros, "odom", "base_link", 2.0, 0.0)]
        moving.publish(TFMessage(transforms=links))
        scans.publish(LaserScan(header=Header(frame_id="laser"), angle_increment=0.1, range_max=5.0, ranges=[1.0]))

    ros.until(lambda: heard and heard[-1].data == pytest.approx(2.25), each=send)
    astray = LaserScan(header=Header(frame_id="lazer"), angle_increment=0.1, range_max=5.0, ranges=[1.0])
    others = ros.node.create_publisher(LaserScan, "/rear", 10)
    ros.until(lambda: robot.said("`/rear` is taken to be at the robot's origin"), each=lambda: others.publish(astray))
    ros.until(lambda: robot.said("its transforms have stopped coming"))
    robot.finish()
    poses = [estimate["pose"] for estimate in robot.recorded("where.pose")]
    assert next(filter(None, poses)) == pytest.approx({"x": 1.0, "y": 2.0, "heading": math.pi / 2})
    assert poses[-1] is None
    assert robot.recorded("lidar.out")[-1]["sensor"] == pytest.approx({"x": 0.25, "y": 0.0, "heading": 0.5})


def test_a_simulated_world_gives_ros_its_clock(ros, run):
    run("""
        include = "builtin:patrol/ros.toml"
        nodes.ros = { kind = "ros2.node", params.clock = "10 ms" }
    """)
    clock, scans = ros.listen(Clock, "/clock", qos_profile_sensor_data), ros.listen(LaserScan, "/scan")
    ros.until(lambda: len(clock) > 20 and scans)
    ticks = [tick.clock.sec + tick.clock.nanosec / 1e9 for tick in clock]
    assert ticks == sorted(set(ticks))
    # Both count from the start of the run, and not from 1970.
    assert ticks[-1] < 60 and scans[-1].header.stamp.sec < 60
