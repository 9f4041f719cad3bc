#!/bin/bash
# Deployment under a running systemd. It runs at two boots in a row.
# shellcheck disable=SC2317 # The checks are called by name.
# shellcheck source=tests/pi/lib.sh
. /checks/lib.sh
unit=ethogram-cart.service
installed() { sh /opt/ethogram/cart/current/install.sh "$@" >/tmp/log 2>&1; }
install_release() { sh "$1/install.sh" --settle 1 >/tmp/log 2>&1; }
is_current() { [ -e "/opt/ethogram/cart/current/graph/$1.toml" ] && installed status && grep -q 'is running' /tmp/log; }
shown() { systemctl show --value --property "$1" $unit; }
logged() { journalctl --boot --unit $unit | grep -q "$1"; }
as_robot() { setpriv --reuid ethogram --regid ethogram --clear-groups "$@"; }

before_the_reboot() {
    give_pins_to_group
    echo 'z /dev/mem 660 - gpio
z /dev/gpiochip* 660 - gpio' >/etc/tmpfiles.d/pins.conf
    mkdir /etc/systemd/system/$unit.d
    printf '[Service]\nAmbientCapabilities=CAP_SYS_RAWIO\n' >/etc/systemd/system/$unit.d/dev-mem.conf

    check "installing" install_release first
    check "the robot drives" within 5 pins_are $AHEAD
    check "as its own user" test "$(stat -c %U "/proc/$(shown MainPID)")" = ethogram
    sleep 12
    check "the watchdog is fed" test "$(shown NRestarts)" = 0

    check "SIGKILL" stops_in_time "under systemd, after SIGKILL" kill -KILL "$(shown MainPID)"
    check "systemd starts it again" within 20 pins_are $AHEAD
    within 20 has_guardian
    check "SIGKILL of every process of the service" stops_in_time "under systemd, after SIGKILL of the guardian too" systemctl kill -s KILL $unit
    within 20 pins_are $AHEAD
    check "SIGSTOP" stops_in_time "under systemd, after SIGSTOP" kill -STOP "$(shown MainPID)"
    check "the watchdog ends a frozen robot, and it starts again" within 40 pins_are $AHEAD
    local restarts
    restarts=$(shown NRestarts)
    as_robot ethogram param relay.block '1 h' >/tmp/log 2>&1
    check "a node that hangs stops the motors" within 2 pins_are $LOW
    check "and the watchdog restarts the robot" within 40 pins_are $AHEAD
    check "once" test "$(shown NRestarts)" = $((restarts + 1))

    check "installing a second release" install_release second
    check "which drives back" within 5 pins_are $BACK
    fails() { ! install_release broken && grep -q 'went back' /tmp/log; }
    check "a release that does not come up is undone" fails
    check "and the second runs" is_current second
    check "a rollback" installed rollback
    check "brings the first back" within 5 pins_are $AHEAD

    check "the emergency stop" installed halt
    check "holds" pins_stay $LOW
    kill -KILL "$(shown MainPID)"
    check "through a restart" within 20 logged 'starts stopped'
    check "with the pins low" pins_stay $LOW
}

after_the_reboot() {
    check "the robot starts at boot" within 60 is_current first
    check "stopped, and says so" logged 'starts stopped'
    check "with the pins low" pins_stay $LOW
    check "the release" installed release
    check "lets it drive" within 5 pins_are $AHEAD
    check "removing" installed remove
    check "leaves the pins low" pins_are $LOW
    check "and no guardian" has_no_guardian
    echo "ok: the end of systemd"
}

if [ -e /opt/ethogram ]; then after_the_reboot; else before_the_reboot; fi
systemctl reboot
