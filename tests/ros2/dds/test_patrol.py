"""A ROS node works the patrol robot as it would a mobile base with Nav2."""

import math

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist, Vector3
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from conftest import LATCHED

GOAL = (1.0, -0.2)
ALONE = ["--set", "world.people.walker.count=0"]


def planar(position, rotation):
    return position.x, position.y, 2 * math.atan2(rotation.z, rotation.w)


def on_map(message):
    """The robot's pose by the two transforms of a message on /tf."""
    assert [(it.header.frame_id, it.child_frame_id) for it in message.transforms] == [
        ("map", "odom"),
        ("odom", "base_link"),
    ]
    (x, y, turn), (dx, dy, more) = (
        planar(it.transform.translation, it.transform.rotation) for it in message.transforms
    )
    return x + dx * math.cos(turn) - dy * math.sin(turn), y + dx * math.sin(turn) + dy * math.cos(turn), turn + more


def test_ros_sees_the_robot_and_sends_it_to_a_pose(ros, run):
    robot = run("patrol/ros", *ALONE)
    scans, maps = ros.listen(LaserScan, "/scan", qos_profile_sensor_data), ros.listen(OccupancyGrid, "/map", LATCHED)
    fixed, moving = ros.listen(TFMessage, "/tf_static", LATCHED), ros.listen(TFMessage, "/tf")
    action, feedback = ActionClient(ros.node, NavigateToPose, "/navigate_to_pose"), []
    ros.until(lambda: scans and maps and fixed and moving and action.server_is_ready())
    assert (
        len(scans[0].ranges) >= 360
        and abs(scans[-1].header.stamp.sec - ros.node.get_clock().now().nanoseconds / 1e9) < 5
    )
    assert [(it.header.frame_id, it.child_frame_id) for it in fixed[-1].transforms] == [
        ("base_link", scans[0].header.frame_id)
    ]
    assert len(maps[0].data) == maps[0].info.width * maps[0].info.height and {0, 100} <= set(maps[0].data)

    def send(x, y, frame="map"):
        goal = NavigateToPose.Goal()
        goal.pose.header.frame_id, goal.pose.pose.position.x, goal.pose.pose.position.y = frame, x, y
        return ros.result(action.send_goal_async(goal, feedback_callback=feedback.append))

    assert not send(0.0, 0.0, "moon").accepted
    assert ros.result(send(GOAL[0], GOAL[1]).get_result_async(), within=90).status == GoalStatus.STATUS_SUCCEEDED
    left = [message.feedback.distance_remaining for message in feedback if message.feedback.distance_remaining]
    assert left[0] > left[-1] + 0.3
    last = feedback[-1].feedback.current_pose.pose.position
    believed = [on_map(moving[-1])[:2], (last.x, last.y)]
    in_a_wall = ros.result(send(-5.45, -1.05).get_result_async())
    assert in_a_wall.status == GoalStatus.STATUS_ABORTED and in_a_wall.result.error_msg
    metrics = robot.finish()
    for position in [*believed, (metrics["body.x"], metrics["body.y"])]:
        assert position == pytest.approx(GOAL, abs=0.25)
    status, _, log = robot.command(ros, "replay", robot.recording, "--verify")
    assert status == 0, log


def test_cmd_vel_is_a_layer_under_the_reflex_and_lapses_in_silence(ros, run):
    robot = run("patrol/ros", *ALONE, "--set", 'body.start=["0 m", "0 m", "90 deg"]')
    commands, odometry = ros.node.create_publisher(Twist, "/cmd_vel", 10), ros.listen(Odometry, "/odom")

    def speeds_reach(condition, each=None):
        odometry.clear()
        ros.until(lambda: any(condition(it.twist.twist.linear.x) for it in odometry), each=each)

    def ahead():
        commands.publish(Twist(linear=Vector3(x=0.25)))

    speeds_reach(lambda speed: speed > 0.2, ahead)
    # ROS goes on asking for the wall, and the bumper's reflex backs off.
    speeds_reach(lambda speed: speed < -0.05, ahead)
    speeds_reach(lambda speed: speed > 0.1, lambda: commands.publish(Twist(linear=Vector3(x=0.15))))
    speeds_reach(lambda speed: speed < -0.15, lambda: commands.publish(Twist(linear=Vector3(x=-0.2))))
    odometry.clear()
    ros.until(lambda: len(odometry) > 10 and all(abs(it.twist.twist.linear.x) < 0.01 for it in odometry[-10:]))
    metrics = robot.finish()
    # It has stopped by itself, and not at the corridor's other wall.
    assert metrics["body.y"] > -0.3
