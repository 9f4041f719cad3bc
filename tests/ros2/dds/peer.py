"""A ROS node that sends its number on /in, repeats on /echo what it hears on /out, and serves /who."""

import sys

import rclpy
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

number = sys.argv[1]
rclpy.init()
node = rclpy.create_node(f"peer_{number}")
inwards, echo = (node.create_publisher(Float64, topic, 10) for topic in ["/in", "/echo"])
node.create_timer(0.05, lambda: inwards.publish(Float64(data=float(number))))
node.create_subscription(Float64, "/out", echo.publish, 10)
node.create_service(Trigger, "/who", lambda *_: Trigger.Response(success=True, message=number))
rclpy.spin(node)
