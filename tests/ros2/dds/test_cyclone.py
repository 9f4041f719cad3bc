"""A second DDS, with the request header that rmw_cyclonedds puts before a service's fields."""

import json
from dataclasses import dataclass

import pytest
from cyclonedds.core import Policy, Qos
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import IdlStruct, types
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

from conftest import outcome

# What ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST has rmw_cyclonedds set.
LOCALHOST = """<CycloneDDS><Domain>
    <General>
        <Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces><AllowMulticast>false</AllowMulticast>
    </General>
    <Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="localhost"/></Peers></Discovery>
</Domain></CycloneDDS>"""
RELIABLE = Qos(Policy.Reliability.Reliable(10**9), Policy.History.KeepLast(10))


@dataclass
class Request(IdlStruct, typename="std_srvs::srv::dds_::SetBool_Request_"):
    client: types.uint64
    number: types.int64
    data: bool


@dataclass
class Response(IdlStruct, typename="std_srvs::srv::dds_::SetBool_Response_"):
    client: types.uint64
    number: types.int64
    success: bool
    message: str


@pytest.fixture
def participant(ros):
    domain = Domain(ros.domain, LOCALHOST)
    yield DomainParticipant(ros.domain)
    del domain


def test_services_carry_cyclones_header_in_both_directions(ros, run, participant):
    robot = run("""
        nodes.lamp = { kind = "ros2.client", params = { name = "/lamp", type = "std_srvs/SetBool", wait = "20 s" } }
        [nodes.relay]
        kind = "ros2.server"
        params = { name = "/relay", type = "std_srvs/SetBool" }
        calls.goal = "lamp.call"
    """)
    requests = DataReader(participant, Topic(participant, "rq/lampRequest", Request), RELIABLE)
    replies = DataWriter(participant, Topic(participant, "rr/lampReply", Response), RELIABLE)
    asking = DataWriter(participant, Topic(participant, "rq/relayRequest", Request), RELIABLE)
    answers = DataReader(participant, Topic(participant, "rr/relayReply", Response), RELIABLE)

    def serve():
        for request in requests.take(10):
            replies.write(Response(request.client + 1, request.number, True, "for another client"))
            replies.write(Response(request.client, request.number, True, f"it is {request.data}"))

    ros.until(lambda: replies.get_matched_subscriptions() and asking.get_matched_subscriptions())
    call = robot.start("call", "lamp.call", '{"data": true}', "--json")
    ros.until(lambda: call.poll() is not None, each=serve)
    assert json.loads(outcome(ros, call)[1])["result"] == {"success": True, "message": "it is True"}
    asking.write(Request(0x1122334455667788, 41, False))
    assert ros.until(lambda: answers.take(1), each=serve) == [Response(0x1122334455667788, 41, True, "it is False")]
