"""Reads Ethogram's emulated parts with other people's libraries. tests/hardware/references.rs runs this."""

import io
import itertools
import json
import math
import sys
import time
import types
import unittest

# The libraries import these for a microcontroller, and use no more of them than this.
for name in ("board", "busio", "digitalio", "micropython", "microcontroller", "pwmio"):
    sys.modules[name] = types.ModuleType(name)
    vars(sys.modules[name]).update(dict.fromkeys(("I2C", "SPI", "UART", "DigitalInOut", "Pin", "PWMOut"), object))
sys.modules["micropython"].const = lambda value: value


def ask(*request):
    print(json.dumps(request), flush=True)
    return json.loads(input())


time.sleep = lambda seconds: ask("sleep", seconds)

import adafruit_bno055
import adafruit_ina219
import adafruit_mpu6050
import adafruit_pca9685
import adafruit_rplidar
import adafruit_vl53l0x
import lds2d
import pynmeagps
import serial
from adafruit_ads1x15.ads1115 import ADS1115
from adafruit_ads1x15.analog_in import AnalogIn
from adafruit_motorkit import MotorKit


class Bus:
    def try_lock(self):
        return True

    def unlock(self):
        pass

    def writeto_then_readfrom(self, address, sent, read, out_start=0, out_end=None, in_start=0, in_end=None):
        answer = ask("i2c", address, list(sent[out_start:out_end]), len(read[in_start:in_end]))
        if answer is None:
            raise OSError("no answer")
        read[in_start:in_end] = bytes(answer)

    def writeto(self, address, sent, start=0, end=None):
        self.writeto_then_readfrom(address, sent, bytearray(), start, end)

    def readfrom_into(self, address, read, start=0, end=None):
        self.writeto_then_readfrom(address, b"", read, in_start=start, in_end=end)


class Port:
    in_waiting = 0

    def __init__(self, name, *_, **__):
        self.name, self.unread = name, b""
        ask("receive", name)

    def read(self, count):
        while len(self.unread) < count:
            time.sleep(0.01)
            self.unread += bytes(ask("receive", self.name))
        taken, self.unread = self.unread[:count], self.unread[count:]
        return taken

    def write(self, sent):
        ask("write", self.name, list(sent))

    dtr = property(fset=lambda self, asserted: ask("dtr", self.name, asserted))


serial.Serial = Port


def feed(inlet, **message):
    ask("feed", f"{inlet}.out", message)
    time.sleep(0.2)


class Parts(unittest.TestCase):
    def near(self, values, truths, within):
        for value, truth in zip(values, truths, strict=True):
            self.assertAlmostEqual(value, truth, delta=within)

    def move(self):
        turn, acceleration = {"x": 0.1, "y": -0.2, "z": 1.5}, {"x": 0.5, "y": -1.0, "z": 9.8}
        feed("imu", turn=turn, acceleration=acceleration, orientation={"yaw": math.radians(60)})
        return turn.values(), acceleration.values()

    def test_mpu6050_in_each_range(self):
        chip, (turn, acceleration) = adafruit_mpu6050.MPU6050(Bus()), self.move()
        for chip.gyro_range, chip.accelerometer_range in zip(range(4), range(4)):
            self.near(chip.gyro, turn, 0.001)
            self.near(chip.acceleration, acceleration, 0.005)
        self.near([chip.temperature], [25], 0.01)

    def test_bno055(self):
        chip, (turn, acceleration) = adafruit_bno055.BNO055_I2C(Bus()), self.move()
        self.near(chip.gyro, turn, 0.001)
        self.near(chip.acceleration, acceleration, 0.005)
        self.near(chip.quaternion, [math.sqrt(3) / 2, 0, 0, 0.5], 1e-4)
        self.near(chip.euler, [300, 0, 0], 0.07)

    def test_vl53l0x(self):
        chip = adafruit_vl53l0x.VL53L0X(Bus())
        for metres, millimetres in ((0.437, 437), (None, 8190)):
            feed("ranges", ranges=[{"sensor": {"x": 0, "y": 0, "heading": 0}, "distance": metres}])
            self.assertEqual(chip.range, millimetres)
        with chip.continuous_mode():
            feed("ranges", ranges=[{"sensor": {"x": 0, "y": 0, "heading": 0}, "distance": 1.2}])
            self.assertEqual(chip.range, 1200)

    def test_ina219(self):
        chip = adafruit_ina219.INA219(Bus())
        for amperes in (1.234, -0.8):
            feed("battery", voltage=11.1, current=amperes)
            self.near([chip.bus_voltage + chip.shunt_voltage, chip.current / 1000], [11.1, amperes], 0.002)
            self.near([chip.power], [abs(amperes) * chip.bus_voltage], 0.005)

    def test_ads1115(self):
        chip = ADS1115(Bus())
        feed("high", value=1.9)
        feed("low", value=0.7)
        for chip.gain in (2 / 3, 1, 2):
            inputs = (AnalogIn(chip, 0), AnalogIn(chip, 1), AnalogIn(chip, 2), AnalogIn(chip, 0, 1))
            self.near([each.voltage for each in inputs], [1.9, 0.7, 0, 1.2], 0.0003)

    def test_pca9685(self):
        chip = adafruit_pca9685.PCA9685(Bus(), address=0x60)
        chip.frequency = 50
        self.assertEqual(chip.prescale_reg, 0x79)
        ask("watch", "pca9685.channel0")
        for chip.channels[0].duty_cycle, duty in ((0x4000, 0.25), (0xFFFF, 1), (0, 0)):
            time.sleep(0.05)
            self.assertEqual(ask("last", "pca9685.channel0")["value"], duty)

    def test_our_driver_turns_each_terminal_of_the_motor_hat_as_its_makers_library_does(self):
        theirs, ours = MotorKit(i2c=Bus()), MotorKit(address=0x61, i2c=Bus())
        motors = [[kit.motor1, kit.motor2, kit.motor3, kit.motor4] for kit in (theirs, ours)]
        for motor, throttle in zip(motors[0], (-0.4, 0.8, 0.2, 0.2)):
            motor.throttle = throttle
        feed("drive", forward=0.2, sideways=0.3, turn=1.5)

        def duty(kit, motor, enable):
            return (
                (motor._positive.duty_cycle - motor._negative.duty_cycle) * kit._pca.channels[enable].duty_cycle / 2**32
            )

        enables = (8, 13, 2, 7)
        duties = [[duty(kit, *each) for each in zip(own, enables)] for kit, own in zip((theirs, ours), motors)]
        self.near(duties[1], duties[0], 0.001)
        self.near([ours._pca.frequency], [1526], 1)

    def check_turn(self, samples):
        """The lidars count clockwise. The wall is 1 m off straight ahead, and 1 cm more for each degree to the left."""
        self.assertGreater(len(samples), 350)
        for degrees, millimetres in samples:
            self.assertLess((millimetres / 10 - 100 + degrees + 0.3) % 360, 0.6)

    def test_lidars(self):
        feed("scan", angle_step=math.radians(0.5), ranges=[1 + beam / 200 for beam in range(720)])
        for model, port, turns in (("LD14P", "ld19", 10), ("RPLIDAR-C1", "c1", None)):
            scan = next(itertools.islice(lds2d.Lidar.open(model, transport=Port(port)).scans(), 2, None))
            self.check_turn([(point.angle_deg, point.dist_mm) for point in scan])
            self.assertIn(turns, (None, scan.scan_freq_hz))
        lidar = adafruit_rplidar.RPLidar(None, "a1")
        self.assertEqual((lidar.info["model"], lidar.health), (0x18, ("Good", 0)))
        self.check_turn([sample[1:] for sample in next(itertools.islice(lidar.iter_scans(), 2, None))])

    def test_gps(self):
        feed("fix", position={"x": 1200, "y": -340})
        feed("fix")
        sentences = pynmeagps.NMEAReader(io.BytesIO(bytes(ask("receive", "gps"))), quitonerror=pynmeagps.ERR_RAISE)
        rmc, gga, _, lost = (parsed for _, parsed in sentences)
        self.assertEqual((rmc.status, rmc.lat, rmc.lon, gga.quality, lost.quality), ("A", gga.lat, gga.lon, 1, 0))
        corners = [pynmeagps.llh2ecef(*place, 0) for place in ((-33.86, -70.65), (gga.lat, -70.65), (gga.lat, gga.lon))]
        # A parallel curves away from the map's x axis by 8 cm over this length.
        self.near([math.dist(*side) for side in itertools.pairwise(corners)], [340, 1200], 0.1)
        self.assertTrue(gga.lat < -33.86 and gga.lon > -70.65)


unittest.main()
