"""Services and actions. The graph relays each from one name to another, so it is both a server and a client."""

import numpy as np
from zenoh_peer import FEEDBACK

from conftest import until

ADD, CANCEL = "example_interfaces/srv/AddTwoInts", "action_msgs/srv/CancelGoal"
SEND, RESULT = "test_msgs/action/Fibonacci_SendGoal", "test_msgs/action/Fibonacci_GetResult"
SUCCEEDED, CANCELED = 4, 5


def relay(kind):
    params = f'type = "{kind}", definitions = ["Fibonacci.action"]'
    return f"""
        nodes.back = {{ kind = "ros2.client", params = {{ name = "/back", wait = "30 s", {params} }} }}
        nodes.front = {{ kind = "ros2.server", params = {{ name = "/front", {params} }}, calls.goal = "back.call" }}
    """


def call(client, **fields):
    responses = []
    client.call_async(responses.append, **fields)
    return responses


def answer(server, key, **fields):
    server.send_response(key, server.response_msg_class(**fields))


def count(peer, kind):
    return sum(token.startswith(kind) for token in peer.tokens("robot"))


def test_services_are_called_each_way_and_answered_in_any_order(peer, run):
    server, client = peer.server("/back", ADD), peer.client("/front", ADD)
    run(relay(ADD))
    until(lambda: (count(peer, "SS"), count(peer, "SC")) == (1, 1))
    calls = [call(client, a=a, b=2) for a in [40, -7]]
    for key, request in reversed([server.take_request(30) for _ in calls]):
        answer(server, key, sum=request.a + request.b)
    assert [until(lambda it=it: it)[0].sum for it in calls] == [42, -5]


def test_an_action_runs_each_way_with_feedback_and_can_be_cancelled(peer, run):
    parts = [("send_goal", SEND), ("get_result", RESULT), ("cancel_goal", CANCEL)]
    goals, results, cancels = (peer.server(f"/back/_action/{name}", kind) for name, kind in parts)
    send_goal, get_result, cancel_goal = (peer.client(f"/front/_action/{name}", kind) for name, kind in parts)
    feedback, heard = (
        peer.publisher("/back/_action/feedback", FEEDBACK),
        peer.listen("/front/_action/feedback", FEEDBACK),
    )
    run(relay("test_msgs/action/Fibonacci"))
    until(lambda: (count(peer, "SS"), count(peer, "SC")) == (3, 3))

    for order, status in [(3, SUCCEEDED), (4, CANCELED)]:
        own, numbers = np.full(16, order, np.uint8), np.arange(order, dtype=np.int32)
        accepted = call(send_goal, id=own, order=order)
        key, goal = goals.take_request(30)
        answer(goals, key, accepted=True, sec=0, nanosec=0)
        assert (goal.order, until(lambda it=accepted: it)[0].accepted) == (order, True)
        outcome, (waiting, _) = call(get_result, id=own), results.take_request(30)

        def progress(goal=goal, numbers=numbers):
            feedback.publish(id=goal.id, sequence=numbers)

        until(lambda own=own: heard and bytes(heard[-1].id) == bytes(own), progress)
        assert list(heard[-1].sequence) == list(numbers) and not outcome
        if status == CANCELED:
            cancelled = call(cancel_goal, id=own, sec=0, nanosec=0)
            key, request = cancels.take_request(30)
            answer(cancels, key, code=0, count=1, id=goal.id, sec=0, nanosec=0)
            assert (bytes(request.id), until(lambda it=cancelled: it)[0].code) == (bytes(goal.id), 0)
        answer(results, waiting, status=status, sequence=numbers)
        [result] = until(lambda it=outcome: it)
        assert result.status == status and (status == CANCELED or list(result.sequence) == list(numbers))
