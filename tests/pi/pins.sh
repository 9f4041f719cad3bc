#!/bin/bash
# The Pi layer on real registers, without systemd. This is the machine's first process.
# shellcheck disable=SC2317 # The checks are called by name.
# shellcheck source=tests/pi/lib.sh
. /checks/lib.sh
if [ $$ = 1 ]; then
    mount -t proc proc /proc && mount -t sysfs sys /sys && mount -t debugfs debug /sys/kernel/debug
    mount -t tmpfs tmp /tmp
    setsid -w "$0"
    exec busybox reboot -f
fi
# Each job is a process group, as in a terminal.
set -m
export ETHOGRAM_STATE_DIR=/tmp/state

start() {
    : >/tmp/log
    "$@" >>/tmp/log 2>&1 &
    robot=$!
    within 60 grep -q ^running /tmp/log
}
end() {
    kill -CONT $robot
    kill $robot
    wait $robot
} 2>/dev/null
# Drives at a speed and a turn rate, for so many seconds.
drive() { ethogram pub hand.out "{\"forward\": $1, \"turn\": $2, \"lifetime\": {\"secs\": ${3:-60}, \"nanos\": 0}}"; }
drives() { drive "$1" "$2" && within 2 pins_are "$3"; }
# With no input at all, `jq -e` would succeed.
status_has() { ethogram top --json --interval 50ms | jq -en "input | $1" >/dev/null; }

start ethogram run motors.toml
check "the pins open low" pins_are $LOW
check "ahead" drives 1 0 $AHEAD
check "back" drives -1 0 $BACK
check "turning left" drives 0 20 $LEFT
half_speed() {
    local high=0
    drive 0.2 0
    for _ in {1..100}; do high=$((high + ($(busybox devmem $GPLEV0) >> 20 & 1))); done
    echo "figure: at half speed, the enable pin was high in $high of 100 samples"
    [ $high -gt 10 ] && [ $high -lt 90 ]
}
check "software PWM" half_speed
lapses() { drive 1 0 3 && pins_are $AHEAD && within 4 pins_are $LOW; }
check "a command lapses" lapses
emergency_stop() { drives 1 0 $AHEAD && ethogram stop >/dev/null && pins_are $LOW && drive 1 0 && pins_stay $LOW; }
check "the emergency stop" emergency_stop
released() { ethogram stop --release >/dev/null && drives 1 0 $AHEAD; }
check "its release" released

refused() { ! ethogram run motors.toml --name second --for 5s >/tmp/second 2>&1 && grep -q "in use by process $robot" /tmp/second; }
check "a second process is refused the pins, and told who has them" refused
check "the first drives on" pins_stay $AHEAD
safe_stop() { ethogram safe-stop motors.toml >/dev/null && pins_are $LOW; }
check "safe-stop is not refused" safe_stop
check "the next command drives again" drives 1 0 $AHEAD
end
check "SIGTERM leaves the pins low" pins_are $LOW
check "and no guardian" has_no_guardian

for signal in KILL ABRT; do
    start ethogram run motors.toml && drive 1 0
    check "SIG$signal" stops_in_time "after SIG$signal" kill -$signal -- -$robot
    check "the guardian ends after SIG$signal" within 2 has_no_guardian
    end
done
for signal in STOP TSTP; do
    start ethogram run motors.toml && drive 1 0
    check "SIG$signal" stops_in_time "after SIG$signal" kill -$signal -- -$robot
    kill -CONT $robot
    check "the robot drives again after SIG$signal and SIGCONT" drives 1 0 $AHEAD
    end
done
# The control: nothing else lowers the pins.
start ethogram run motors.toml && drives 1 0 $AHEAD
guardian=$(grep -lsx pin-guardian /proc/[0-9]*/comm | cut -d/ -f3)
kill -KILL $robot "$guardian"
check "with the guardian killed too, the pins stay high" pins_stay $AHEAD
check "safe-stop then lowers them" safe_stop

start ethogram run sensors.toml
reads() { [ "$(ethogram echo switches.switches --count 1 | jq -c .active)" = "$1" ]; }
clear_pins $((1 << 17 | 1 << 27))
check "low inputs" within 5 reads '[false,false]'
set_pins $((1 << 27))
check "a high input" within 5 reads '[false,true]'
check "a button on a pin engages the stop" within 5 status_has .halted
edge_lines() { [ "$(grep -c 'IRQ' /sys/kernel/debug/gpio)" = 3 ]; }
check "the kernel watches the edges of the echo and encoder pins" edge_lines
kill -TSTP -- -$robot && sleep 1 && kill -CONT $robot && sleep 1
check "and still does after Ctrl-Z and fg" edge_lines
while sleep 0.2; do printf 'Amps = 0.500\t Voltage = 7200.000\r\n'; done >/dev/ttyS1 &
arduino=$!
check "the UART" within 20 status_has '.nodes[].metrics["power.charge"] // empty | . > 0.49 and . <= 0.5'
kill $arduino
end

mkfifo /tmp/pad
connect_pad() {
    virtual_gamepad </tmp/pad &
    exec {pad}>/tmp/pad
}
# The left bumper is the dead-man button.
dead_man() { echo "1 310 $1" >&"$pad"; }
push_stick() { echo "3 1 0" >&"$pad"; }
pad_is_read() { status_has ".nodes[].metrics[\"pad.readings\"] // empty | . > $1"; }
relay_is() { [ $(($(busybox devmem $GPLEV0) >> 17 & 1)) = "$1" ]; }
check "a graph with a gamepad starts without one" start ethogram run gamepad.toml
check "a relay that is on when low" within 5 relay_is 0
connect_pad
check "a gamepad that is connected late is found" within 10 pad_is_read 0
push_stick
check "its stick alone drives nothing" pins_stay $LOW
dead_man 1
check "with the dead-man button it drives" within 2 pins_are $AHEAD
check "letting go stops" stops_in_time "after the dead-man button" dead_man 0
dead_man 1
disconnect_pad() { exec {pad}>&-; }
check "and so does unplugging it" stops_in_time "after the gamepad was unplugged" disconnect_pad
connect_pad
push_stick
presses_anew() { dead_man 0 && sleep 0.2 && dead_man 1 && sleep 0.2 && pins_are $AHEAD; }
check "it drives again when it is back" within 10 presses_anew
kill -KILL $robot
check "the guardian makes the relay's pin high" within 1 relay_is 1
disconnect_pad
end

# qemu's I2C controller never finishes a transfer, which to the kernel is a stuck bus.
finds_stuck_bus() { ethogram doctor >/tmp/log 2>&1; grep -q "the I2C bus is stuck" /tmp/log; }
check "doctor finds the I2C bus stuck" finds_stuck_bus

start ethogram run camera.toml
# vivid's picture is eight bars of colour, of which the red one is the sixth.
sees_red() { timeout 20 ethogram echo eyes.blobs --count 1 | jq -en 'input | .blobs[0].x / .width | . > 5 / 8 and . < 6 / 8' >/dev/null; }
check "V4L2" within 30 sees_red
end

# As the overlay does: BCM12 and BCM13 become the outputs of the two PWM channels.
busybox devmem 0x3f200004 32 $(($(busybox devmem 0x3f200004) & ~(077 << 6) | 044 << 6))
chip=$(echo /sys/class/pwm/pwmchip*)
give_pins_to_group
# As the udev rule of Raspberry Pi OS does, a moment after a channel is exported.
share_pwm() { chgrp -R gpio "$chip/" && chmod -R g=u "$chip/"; }
share_pwm
(within 60 test -e "$chip/pwm0" && share_pwm && within 60 test -e "$chip/pwm1" && share_pwm) &
as_user=(setpriv --reuid 1000 --regid 1000 --groups gpio --inh-caps +sys_rawio --ambient-caps +sys_rawio)
duties_are() { [ "$(cat "$chip"/pwm{0,1}/duty_cycle | tr '\n' ' ')" = "$1 " ]; }
start "${as_user[@]}" ethogram run hardware-pwm.toml
check "hardware PWM, for a user who is not root" within 5 duties_are '1000015 1449912'
kill -STOP $robot
check "the guardian ends hardware PWM" within 1 duties_are '0 0'
kill -CONT $robot
check "the motor and the servo get their pulses back" within 2 duties_are '1000015 1449912'
guardian=$(grep -lsx pin-guardian /proc/[0-9]*/comm | cut -d/ -f3)
kill -KILL $robot "$guardian"
quick() {
    local began took
    began=$(milliseconds)
    "${as_user[@]}" ethogram safe-stop "$1" >/tmp/log 2>&1 || return
    took=$(($(milliseconds) - began))
    echo "figure: safe-stop $1 took $took ms, for a user who is not root"
    [ $took -lt 100 ] && duties_are '0 0'
}
check "safe-stop takes under 100 ms" quick hardware-pwm.toml
check "also for the rover" quick rover/pi
echo "ok: the end of pins"
