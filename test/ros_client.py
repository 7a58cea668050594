"""Make requests of a running platoon, as `ros2 service call` and `ros2 param set` would.

Its argument is a JSON list, and it prints one with [accepted, message] for each of these:

    [service, fields]         call a service
    [node, name, value]       set a parameter
    ["step", k]               wait for the leader's step k; "steps" waits for k more
    ["outcome", vehicle]      wait for the end of its manoeuvre
"""

import json
import sys
import time

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from platoon_mpc import msg, srv
from platoon_mpc.nodes import topics


class Client:
    def __init__(self):
        self.node = node = rclpy.create_node("client", namespace="platoon")
        self.step, self.outcomes, self.clients = -1, {}, {}
        node.create_subscription(msg.Manoeuvre, "manoeuvres", self.on_manoeuvre, topics.RECORDED)

    def on_manoeuvre(self, got):
        self.outcomes[got.vehicle] = got.outcome

    def on_state(self, state):
        self.step = state.tick

    def wait(self, condition):
        while not condition():
            rclpy.spin_once(self.node, timeout_sec=0.1)

    def call(self, kind, name, request):
        if name not in self.clients:
            self.clients[name] = self.node.create_client(kind, name)
            self.clients[name].wait_for_service()
            # The server drops its answer if it has yet to discover this client.
            time.sleep(0.2)
        answer = self.clients[name].call_async(request)
        self.wait(answer.done)
        return answer.result()

    def ask(self, name, *given):
        if name in ("step", "steps"):
            if self.step < 0:
                self.node.create_subscription(
                    msg.VehicleState, "vehicle_0/state", self.on_state, topics.LATEST
                )
            goal = given[0] + (self.step if name == "steps" else 0)
            self.wait(lambda: self.step >= goal)
            return True, ""
        if name == "outcome":
            self.wait(lambda: self.outcomes.get(given[0]))
            return True, self.outcomes[given[0]]
        if len(given) == 1:
            answer = self.call(srv.RequestEvent, name, srv.RequestEvent.Request(**given[0]))
            return answer.accepted, answer.message
        setting = Parameter(given[0], value=given[1]).to_parameter_msg()
        request = SetParameters.Request(parameters=[setting])
        (result,) = self.call(SetParameters, f"{name}/set_parameters", request).results
        return result.successful, result.reason


if __name__ == "__main__":
    rclpy.init()
    client = Client()
    print(json.dumps([client.ask(*request) for request in json.loads(sys.argv[1])]))
