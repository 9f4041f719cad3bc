"""Services and actions, in both directions."""

import json
import signal

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import qos_profile_action_status_default
from rclpy.task import Future
from std_srvs.srv import SetBool, Trigger
from test_msgs.action import Fibonacci
from test_msgs.srv import BasicTypes

from conftest import outcome

SUCCEEDED, FAILED, REFUSED, CANCELLED, LOST, UNREACHABLE = 0, 1, 3, 4, 7, 8


def client(name, kind, more=""):
    params = f'name = "/{name}", type = "{kind}", definitions = ["SHARE/test_msgs"]{more}'
    return f'nodes.{name} = {{ kind = "ros2.client", params = {{ {params} }} }}\n'


def server(name, kind, goal):
    params = f'name = "/{name}", type = "{kind}", definitions = ["SHARE/test_msgs"]'
    return f'nodes.{name} = {{ kind = "ros2.server", params = {{ {params} }}, calls.goal = "{goal}" }}\n'


class Counter:
    """Counts to `order` with feedback. It rejects 0, aborts at 13, and waits at 100 until it is cancelled."""

    def __init__(self, ros):
        self.ros, self.cancelled, self.waiting = ros, 0, False
        self.server = ActionServer(
            ros.node,
            Fibonacci,
            "/count",
            self.execute,
            goal_callback=lambda goal: GoalResponse.ACCEPT if goal.order else GoalResponse.REJECT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    async def execute(self, goal):
        order, steps = goal.request.order, 0
        while not goal.is_cancel_requested and (order == 100 or steps < order):
            steps, self.waiting = steps + 1, order == 100
            goal.publish_feedback(Fibonacci.Feedback(sequence=[steps]))
            tick = Future(executor=self.ros.executor)
            timer = self.ros.node.create_timer(0.05, lambda tick=tick: tick.done() or tick.set_result(None))
            await tick
            self.ros.node.destroy_timer(timer)
        self.cancelled, self.waiting = self.cancelled + goal.is_cancel_requested, False
        (goal.canceled if goal.is_cancel_requested else goal.abort if order == 13 else goal.succeed)()
        return Fibonacci.Result(sequence=list(range(steps)))


def double(request, response):
    response.int32_value, response.string_value = 2 * request.int32_value, 2 * request.string_value
    return response


def test_a_graph_calls_ros_services(ros, run):
    ros.node.create_service(BasicTypes, "/double", double)
    ros.node.create_service(SetBool, "/lamp", lambda it, _: SetBool.Response(success=it.data, message="it is stuck"))
    absent = client("nobody", "std_srvs/srv/Trigger", ', wait = "100 ms"')
    robot = run(client("double", "test_msgs/srv/BasicTypes") + client("lamp", "std_srvs/srv/SetBool") + absent)
    status, result, _ = robot.command(ros, "call", "double.call", '{"int32_value": 21, "string_value": "ab"}', "--json")
    result = json.loads(result)["result"]
    assert (status, result["int32_value"], result["string_value"]) == (SUCCEEDED, 42, "abab")
    assert robot.command(ros, "call", "lamp.call", '{"data": true}')[0] == SUCCEEDED
    status, _, log = robot.command(ros, "call", "lamp.call", '{"data": false}')
    assert status == FAILED and "it is stuck" in log
    status, _, log = robot.command(ros, "call", "nobody.call", "{}")
    assert status == UNREACHABLE and "nobody serves `/nobody`" in log
    assert robot.finish()["nobody.call_unreachable"] == 1


def test_a_service_is_called_again_after_its_node_is_killed(ros, run, peer):
    robot = run(client("who", "std_srvs/srv/Trigger", ', wait = "20 s"'))

    def answers(number):
        output = robot.command(ros, "call", "who.call", "{}", "--json", "--within", "2s")[1]
        return (json.loads(output)["result"] or {}).get("message") == str(number)

    first = peer(1)
    ros.until(lambda: answers(1))
    first.kill()
    peer(2)
    ros.until(lambda: answers(2))


def test_a_graph_calls_a_ros_action(ros, run):
    counter, robot = Counter(ros), run(client("count", "test_msgs/action/Fibonacci"))

    def call(order):
        return robot.start("call", "count.call", json.dumps({"order": order}))

    status, result, progress = outcome(ros, call(8))
    assert status == SUCCEEDED and "[0,1,2,3,4,5,6,7]" in result.replace(" ", "")
    assert "sequence" in progress
    assert [outcome(ros, call(order))[0] for order in [0, 13]] == [REFUSED, FAILED]

    waiting = call(100)
    ros.until(lambda: counter.waiting)
    waiting.send_signal(signal.SIGINT)
    assert outcome(ros, waiting)[0] == CANCELLED
    ros.until(lambda: counter.cancelled == 1)

    # What ROS does for us may move the robot, so the emergency stop ends it.
    waiting = call(100)
    ros.until(lambda: counter.waiting)
    assert robot.command(ros, "stop")[0] == 0
    assert [outcome(ros, waiting)[0], outcome(ros, call(1))[0]] == [CANCELLED, REFUSED]
    ros.until(lambda: counter.cancelled == 2)


def test_a_call_is_lost_when_its_ros_server_goes(ros, run):
    robot = run(client("count", "test_msgs/action/Fibonacci"))
    taken = []
    action = ActionServer(ros.node, Fibonacci, "/count", lambda _: None, handle_accepted_callback=taken.append)
    waiting = robot.start("call", "count.call", '{"order": 1}')
    ros.until(lambda: taken)
    action.destroy()
    taken.clear()
    del action
    assert outcome(ros, waiting)[0] == LOST


def test_ros_calls_the_goals_of_an_automaton_as_services(ros, run):
    graph = 'include = "builtin:examples/courier.toml"\nduration = "10 min"\n'
    run(graph + server("status", "std_srvs/srv/Trigger", "mind.status"))
    status = ros.node.create_client(Trigger, "/status")
    ros.until(status.service_is_ready)
    responses = [ros.result(future) for future in [status.call_async(Trigger.Request()) for _ in range(5)]]
    assert all(response.success and 0 < json.loads(response.message)["battery"] <= 1 for response in responses)


@pytest.fixture
def relay(ros, run):
    """Our servers `/twice` and `/relay` call our clients, which call the ROS node's own servers."""
    ros.node.create_service(BasicTypes, "/double", double)
    services = client("double", "test_msgs/srv/BasicTypes") + server("twice", "test_msgs/srv/BasicTypes", "double.call")
    actions = client("count", "test_msgs/action/Fibonacci") + server(
        "relay", "test_msgs/action/Fibonacci", "count.call"
    )
    return Counter(ros), run(services + actions)


def test_ros_calls_a_service_with_a_type_of_its_own(ros, relay):
    twice = ros.node.create_client(BasicTypes, "/twice")
    ros.until(twice.service_is_ready)
    futures = [twice.call_async(BasicTypes.Request(int32_value=number)) for number in range(8)]
    assert [ros.result(future).int32_value for future in futures] == list(range(0, 16, 2))


def test_ros_calls_an_action_with_feedback_and_cancels_it(ros, relay):
    counter, robot = relay
    action, feedback = ActionClient(ros.node, Fibonacci, "/relay"), []
    statuses = ros.listen(GoalStatusArray, "/relay/_action/status", qos_profile_action_status_default)
    ros.until(action.server_is_ready)

    def send(order):
        return ros.result(action.send_goal_async(Fibonacci.Goal(order=order), feedback_callback=feedback.append))

    done = ros.result(send(10).get_result_async())
    assert (done.status, list(done.result.sequence)) == (GoalStatus.STATUS_SUCCEEDED, list(range(10)))
    assert len({tuple(message.feedback.sequence) for message in feedback}) > 1
    assert ros.result(send(13).get_result_async()).status == GoalStatus.STATUS_ABORTED

    goal = send(100)
    ros.until(lambda: counter.waiting)
    assert len(ros.result(goal.cancel_goal_async()).goals_canceling) == 1
    assert ros.result(goal.get_result_async()).status == GoalStatus.STATUS_CANCELED
    ros.until(lambda: counter.cancelled == 1)
    ros.until(lambda: [entry.status for entry in statuses[-1].status_list] == [4, 6, 5])

    # The end of the run leaves no client waiting, and no goal running in ROS.
    last = send(100)
    result = last.get_result_async()
    # By this goal's own sixth step, the request for its result has arrived.
    ros.until(lambda: any(it.goal_id == last.goal_id and it.feedback.sequence[0] > 5 for it in feedback))
    robot.finish()
    assert ros.result(result).status == GoalStatus.STATUS_ABORTED
