"""Times a LaserScan to an rclpy node: from a graph, and from another rclpy node.

    tests/ros2/isolated target/ros-jazzy/bin/python peers/ros2_scan.py ETHOGRAM

Both send 360 beams 100 times a second, reliably. The time runs from the message's stamp to the subscriber's callback.
rclpy stamps a message that is ready just before it publishes. The graph's stamp is taken before the conversion.
"""

import array
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from sensor_msgs.msg import LaserScan

BEAMS, PERIOD, SKIPPED, COUNT, ROUNDS = 360, 0.01, 50, 500, 5
GRAPH = f"""
nodes.ros = {{ kind = "ros2.publish", params.topic = "/scan", inputs.in = "lidar.out" }}
[nodes.lidar]
kind = "glue.constant"
params = {{ type = "Scan", period = "{PERIOD} s", value = {{ range_max = "8 m", ranges = {["1.5 m"] * BEAMS} }} }}
"""


def publish() -> None:
    node = rclpy.create_node("lidar")
    publisher, scan = node.create_publisher(LaserScan, "/scan", 10), LaserScan(ranges=array.array("f", [1.5] * BEAMS))

    def send() -> None:
        scan.header.stamp.sec, scan.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
        publisher.publish(scan)

    node.create_timer(PERIOD, send)
    rclpy.spin(node)


def measure(command: list[str]) -> tuple[float, float]:
    """The median and the 99th percentile, in microseconds."""
    node, delays = rclpy.create_node("listener"), list[float]()

    def hear(scan: LaserScan) -> None:
        delays.append((time.time_ns() - scan.header.stamp.sec * 10**9 - scan.header.stamp.nanosec) / 1e3)

    node.create_subscription(LaserScan, "/scan", hear, 10)
    executor = rclpy.executors.SingleThreadedExecutor()
    executor.add_node(node)
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as sender:
        while len(delays) < SKIPPED + COUNT:
            if sender.poll() is not None:
                sys.exit(f"{command} has ended with status {sender.returncode}")
            executor.spin_once(timeout_sec=1)
        sender.terminate()
    node.destroy_node()
    return statistics.median(delays[SKIPPED:]), statistics.quantiles(delays[SKIPPED:], n=100)[-1]


def compare(ethogram: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        graph = Path(folder, "scan.toml")
        graph.write_text(GRAPH)
        senders = [[ethogram, "run", str(graph)], [sys.executable, __file__, "--publish"]]
        rounds = [[measure(sender) for sender in senders] for _ in range(ROUNDS)]
    for at, name in enumerate(["median", "p99"]):
        ours, theirs = (statistics.median(each[side][at] for each in rounds) for side in range(2))
        ratios = sorted(each[0][at] / each[1][at] for each in rounds)
        spread = f"{statistics.median(ratios):.2f}x ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        print(f"{name}: Ethogram {ours:.0f} µs, rclpy {theirs:.0f} µs, {spread}")


if __name__ == "__main__":
    if len(sys.argv) != 2 or "ETHOGRAM_IS_ISOLATED" not in os.environ:
        sys.exit(__doc__)
    rclpy.init()
    publish() if sys.argv[1] == "--publish" else compare(sys.argv[1])
