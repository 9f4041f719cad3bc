"""A Zenoh router, a peer, and real `ethogram run` processes. `.ci/ros2-zenoh` runs these in a network namespace."""

import itertools
import json
import os
import signal
import subprocess
import time

import pytest
import zenoh
from zenoh_peer import MESSAGES, Peer, sdk

ETHOGRAM = os.environ["ETHOGRAM"]
DOMAINS = itertools.count(1)

if os.environ.get("ETHOGRAM_IS_ISOLATED") is None:
    pytest.exit("run these through .ci/ros2-zenoh, which gives them a network namespace")


def until(condition, each=lambda: None):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        each()
        time.sleep(0.05)
    return found


def open_router(port):
    listen = {"endpoints": [f"tcp/127.0.0.1:{port}"]}
    config = {"mode": "router", "listen": listen, "scouting": {"multicast": {"enabled": False}}}
    return zenoh.open(zenoh.Config.from_json5(json.dumps(config)))


class Robot:
    """A running graph, whose ROS node is `/lab/robot`."""

    def __init__(self, folder, domain, graph, port):
        self.folder = folder
        for name in ["post/msg/Stop", "post/msg/Parcel"]:
            (folder / "post/msg").mkdir(parents=True, exist_ok=True)
            (folder / f"{name}.msg").write_text(MESSAGES[name])
        (folder / "Fibonacci.action").write_text("int32 order\n---\nint32[] sequence\n---\nint32[] sequence\n")
        router = f', router = "tcp/127.0.0.1:{port}"' if port else ""
        params = f'name = "robot", namespace = "/lab", transport = "zenoh", domain = {domain}{router}'
        (folder / "robot.toml").write_text(f'{graph}\nnodes.ros = {{ kind = "ros2.node", params = {{ {params} }} }}')
        with (folder / "log").open("w") as log:
            self.process = self.start("run", "robot.toml", "--json", "--record", "run.mcap", stderr=log)

    def start(self, *words, stderr=None):
        environment = {**os.environ, "ETHOGRAM_STATE_DIR": str(self.folder), "ETHOGRAM_RUNTIME_DIR": str(self.folder)}
        options = {"cwd": self.folder, "env": environment, "stdout": subprocess.PIPE, "stderr": stderr}
        return subprocess.Popen([ETHOGRAM, *words], text=True, **options)

    def said(self, text):
        assert self.process.poll() is None
        return text in (self.folder / "log").read_text()

    def finish(self):
        """Ends it with Ctrl-C, and returns its metrics."""
        self.process.send_signal(signal.SIGINT)
        report = json.loads(self.process.communicate(timeout=30)[0])
        assert self.process.returncode == 0
        return report["runs"][0]["metrics"]


@pytest.fixture(scope="session")
def router():
    with open_router(7447):
        yield
        sdk.ZenohSession.get_instance().close()


@pytest.fixture
def peer(router):
    peer = Peer(next(DOMAINS))
    yield peer
    peer.close()


@pytest.fixture
def run(peer, tmp_path_factory):
    robots = []

    def start(graph, port=None):
        robots.append(Robot(tmp_path_factory.mktemp("r"), peer.domain, graph, port))
        until(lambda: robots[-1].said("the ROS node `"))
        return robots[-1]

    yield start
    for robot in robots:
        robot.process.kill()
        robot.process.wait()
        print((robot.folder / "log").read_text())
