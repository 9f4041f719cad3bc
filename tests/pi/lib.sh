# shellcheck shell=bash
# What the checks inside the emulated Pi share.
export PATH=/usr/sbin:/usr/bin HOME=/root
cd /checks || exit

# The levels of the motors' six pins when both wheels turn forward, and so on. See motors.toml.
# shellcheck disable=SC2034
readonly AHEAD=0x04302000 BACK=0x00380040 LEFT=0x04300040 LOW=0x00000000
readonly GPSET0=0x3f20001c GPCLR0=0x3f200028 GPLEV0=0x3f200034

# Prints whether a command succeeds, under a name.
check() {
    if "${@:2}"; then echo "ok: $1"; else echo "FAILED: $1" && tail -n 15 /tmp/log 2>/dev/null | sed 's/^/# /'; fi
}

milliseconds() { echo $((${EPOCHREALTIME/./} / 1000)); }

# Succeeds as soon as a command does, or fails after so many seconds.
within() {
    local deadline=$(($(milliseconds) + $1 * 1000))
    until "${@:2}"; do
        [ "$(milliseconds)" -lt $deadline ] || return 1
        sleep 0.05
    done
}

pins_are() { [ $(($(busybox devmem $GPLEV0) & 0x04382040)) = $(($1)) ]; }
pins_stay() { for _ in {1..20}; do pins_are "$1" && sleep 0.1 || return; done; }
set_pins() { busybox devmem $GPSET0 32 "$1"; }
clear_pins() { busybox devmem $GPCLR0 32 "$1"; }
has_guardian() { grep -qsx pin-guardian /proc/[0-9]*/comm; }
has_no_guardian() { ! has_guardian; }

# Runs a command while the robot drives ahead, and succeeds if the pins are low within 300 ms.
stops_in_time() {
    local name=$1 began took=0
    within 20 pins_are $AHEAD || return
    began=$(milliseconds)
    "${@:2}"
    until pins_are $LOW || [ $took -gt 1000 ]; do sleep 0.005 && took=$(($(milliseconds) - began)); done
    took=$(($(milliseconds) - began))
    echo "figure: $name, the pins were low within $took ms"
    [ $took -le 300 ]
}

# Raspberry Pi OS has /dev/gpiomem for the group gpio. Debian's kernel has only /dev/mem, which also takes a capability.
give_pins_to_group() {
    chgrp gpio /dev/mem /dev/gpiochip* && chmod 660 /dev/mem /dev/gpiochip*
}
