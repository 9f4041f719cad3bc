"""Real rclpy nodes and real `ethogram run` processes. `.ci/ros2` runs these in a network namespace of their own."""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import rclpy
from mcap.reader import make_reader
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile

ETHOGRAM = os.environ["ETHOGRAM"]
SHARE = Path(sys.prefix) / "share"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# No test sees what an earlier one has left behind.
DOMAINS = itertools.count(1)

if os.environ.get("ETHOGRAM_OTHER_MACHINE") is None:
    pytest.exit("run these through .ci/ros2, which keeps DDS inside a network namespace")


class Ros:
    """A default ROS node."""

    def __init__(self, domain):
        self.domain = domain
        self.context = rclpy.Context()
        rclpy.init(context=self.context, domain_id=domain)
        self.node = rclpy.create_node("tester", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)

    def until(self, condition, each=None, within=30):
        """Spins until `condition` gives something, and calls `each` 20 times a second meanwhile."""
        deadline, due = time.monotonic() + within, 0
        while not (found := condition()):
            assert time.monotonic() < deadline, "it did not happen"
            if each and time.monotonic() >= due:
                due = time.monotonic() + 0.05
                each()
            self.executor.spin_once(timeout_sec=0.01)
        return found

    def result(self, future, within=30):
        self.until(future.done, within=within)
        return future.result()

    def listen(self, kind, topic, qos=10):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self.context)


class Robot:
    """A running graph."""

    def __init__(self, folder, domain, graph, flags):
        folder.mkdir()
        self.folder, self.recording = folder, folder / "run.mcap"
        if "\n" in graph:
            (folder / "robot.toml").write_text(graph.replace("SHARE", str(SHARE)))
            graph = "robot.toml"
        self.environment = {
            **os.environ,
            "ROS_DOMAIN_ID": str(domain),
            "ETHOGRAM_STATE_DIR": str(folder),
            "ETHOGRAM_RUNTIME_DIR": str(folder),
        }
        with (folder / "log").open("w") as log:
            self.process = self.start("run", graph, "--record", self.recording, "--json", *flags, stderr=log)

    def start(self, *words, stderr=subprocess.PIPE):
        options = {"cwd": self.folder, "env": self.environment, "text": True}
        return subprocess.Popen([ETHOGRAM, *map(str, words)], stdout=subprocess.PIPE, stderr=stderr, **options)

    def said(self, text):
        assert self.process.poll() is None, self.log()
        return text in self.log()

    def log(self):
        return (self.folder / "log").read_text()

    def finish(self):
        """Ends it with Ctrl-C, and returns its metrics."""
        self.process.send_signal(signal.SIGINT)
        report = json.loads(self.process.communicate(timeout=30)[0])
        assert self.process.returncode == 0, self.log()
        return report["runs"][0]["metrics"]

    def recorded(self, output):
        with self.recording.open("rb") as file:
            return [json.loads(message.data) for _, _, message in make_reader(file).iter_messages(topics=[output])]

    def command(self, ros, *words):
        """Runs another command to its end while ROS spins, and returns its status, output and log."""
        return outcome(ros, self.start(*words))


def outcome(ros, process):
    ros.until(lambda: process.poll() is not None)
    return (process.returncode, *process.communicate())


@pytest.fixture
def ros():
    node = Ros(next(DOMAINS))
    yield node
    node.close()


@pytest.fixture
def run(ros, tmp_path_factory):
    robots = []

    def start(graph, *flags):
        robot = Robot(tmp_path_factory.mktemp("r") / "r", ros.domain, graph, flags)
        robots.append(robot)
        ros.until(lambda: robot.said("the ROS node `"))
        return robot

    yield start
    for robot in robots:
        robot.process.kill()
        robot.process.wait()
        print(robot.log())


@pytest.fixture
def peer(ros):
    """Starts `peer.py` as a ROS node in a process of its own, which can be killed or put on the other machine."""
    processes = []

    def start(*words, elsewhere=False):
        enter = ["nsenter", "--net=" + os.environ["ETHOGRAM_OTHER_MACHINE"]] if elsewhere else []
        command = [*enter, sys.executable, Path(__file__).with_name("peer.py"), *map(str, words)]
        # Shared memory would reach across the namespaces.
        transports = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"} if elsewhere else {}
        environment = {**os.environ, "ROS_DOMAIN_ID": str(ros.domain), **transports}
        processes.append(subprocess.Popen(command, env=environment))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()
