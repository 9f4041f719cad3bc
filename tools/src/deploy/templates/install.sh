#!/bin/sh
# Installs this bundle on the machine that it is on, and looks after it.
#
#   sh install.sh [--no-systemd] [--prefix DIR] [--settle SECONDS] [VERB]
#
#   install    stage, switch and confirm, and undo if the release does not come up (the default)
#   status, logs, stop, start
#   halt       engage the emergency stop
#   release    release it
#   rollback   go back to the release before the current one
#   remove     stop it, and delete every release
#
# The steps of `install` are verbs too, so that several hosts can take each step together.
# An installed copy remembers its prefix, and whether systemd runs it.
set -eu

here=$(cd "$(dirname "$0")" && pwd -P)
# Sets `name`, `robot` and `release`, and defines `check`, `run` and `safe_stop`.
format='' name='' robot='' release=''
# shellcheck source=/dev/null
. "$here/release.sh"
unit=ethogram-$name.service
units=${ETHOGRAM_UNITS:-/etc/systemd/system}

say() { echo "$name: $*" >&2; }
fail() {
    say "$*"
    exit 1
}
[ "$format" = 1 ] || fail "release.sh has format $format, and this script reads format 1"

manager=script prefix='' settle=3 verb=install
[ ! -d /run/systemd/system ] || manager=systemd
if [ -f "$here/manager" ]; then
    manager=$(cat "$here/manager")
    prefix=$(dirname "$(dirname "$(dirname "$here")")")
fi
while [ $# -gt 0 ]; do
    case $1 in
    --systemd) manager=systemd ;;
    --no-systemd) manager=script ;;
    --prefix) prefix=$2 && shift ;;
    --settle) settle=$2 && shift ;;
    *) verb=$1 ;;
    esac
    shift
done
case $manager:$prefix in
systemd:) prefix=/opt/ethogram ;;
script:) prefix=$HOME/.local/share/ethogram ;;
*:/*) ;;
*:[~]/*) prefix=$HOME/${prefix#??} ;;
*) prefix=$PWD/$prefix ;;
esac
home=$prefix/$name

# Points a link at a release in one step.
point() {
    ln -sfn "$2" "$home/$1.new"
    mv -T "$home/$1.new" "$home/$1"
}

systemd_prepare() {
    id ethogram >/dev/null 2>&1 || useradd --system --user-group --home-dir /nonexistent --shell /usr/sbin/nologin ethogram
    for group in gpio dialout video render spi i2c input; do
        if getent group "$group" >/dev/null; then usermod -aG "$group" ethogram; fi
    done
    chown -R root:ethogram "$1"
    if [ -f "$1/tls/own.key" ]; then chmod 640 "$1/tls/own.key"; fi
}
systemd_start() {
    folder=$(printf %s "$home/current" | sed 's/%/%%/g; s/[\\|&]/\\&/g')
    sed "s|^WorkingDirectory=.*|WorkingDirectory=$folder|" "$home/current/$unit" >"$units/$unit.new"
    mv "$units/$unit.new" "$units/$unit"
    systemctl daemon-reload
    systemctl --quiet enable "$unit"
    systemctl reset-failed "$unit" 2>/dev/null || true
    systemctl --no-block start "$unit"
}
systemd_stop() { [ ! -f "$units/$unit" ] || systemctl stop "$unit"; }
systemd_forget() {
    [ -f "$units/$unit" ] || return 0
    systemctl --quiet disable "$unit"
    rm "$units/$unit"
    systemctl daemon-reload
}
systemd_logs() { journalctl --no-pager --lines "$1" --unit "$unit"; }
systemd_state() {
    shown() { systemctl show --value --property "$1" "$unit"; }
    case $(shown Result):$(shown NRestarts):$(shown ActiveState):$(shown Job) in
    success:0:active:*) echo running ;;
    success:*:active:*) echo restarted ;;
    success:0:inactive:) echo stopped ;;
    success:0:*) echo starting ;;
    *) echo failed ;;
    esac
}

# Without systemd, `supervise` runs the robot. Its processes hold a lock, so a free lock means that
# none is left, and that the number in the file `pid` is stale.
is_alive() { [ -f "$home/alive" ] && ! flock -n "$home/alive" true; }
has_started() { grep -qs '^running ' "$home/log"; }
script_prepare() { :; }
script_start() {
    rm -f "$home/failed" "$home/pid"
    [ ! -f "$home/log" ] || mv "$home/log" "$home/log.old"
    : >"$home/log"
    setsid sh "$home/current/install.sh" supervise </dev/null >>"$home/log" 2>&1 9>&- &
    tries=0
    until [ -s "$home/pid" ] || [ $((tries += 1)) -gt 300 ]; do sleep 0.1; done
}
script_stop() {
    is_alive || return 0
    kill -s TERM -- "-$(cat "$home/pid")" || true
    flock -w 10 "$home/alive" true && return
    kill -s KILL -- "-$(cat "$home/pid")" || true
    flock -w 10 "$home/alive" true || fail "it cannot be stopped"
    sh "$home/current/install.sh" make-safe
}
script_forget() { :; }
script_logs() { tail -n "$1" "$home/log"; }
script_state() {
    if [ -f "$home/failed" ]; then
        echo failed
    elif is_alive; then
        if has_started; then echo running; else echo starting; fi
    else
        if has_started; then echo stopped; else echo failed; fi
    fi
}
make_safe() { (trap '' TERM && cd "$here" && safe_stop) || true; }
supervise() {
    exec 8>"$home/alive"
    flock -w 5 8 || fail "it is running already"
    ending=''
    trap 'ending=yes' TERM
    echo $$ >"$home/pid"
    while [ -z "$ending" ]; do
        status=0
        (cd "$here" && run) || status=$?
        make_safe
        if [ "$status" = 0 ] || [ -n "$ending" ]; then break; fi
        : >"$home/failed"
        say "it ended with status $status, and starts again"
        sleep 1 || true
    done
}

# Only the robot's own user finds it on this machine.
emergency_stop() {
    set -- "$home/current/bin/ethogram" stop "--name=$robot" "$@"
    [ "$manager" = script ] || set -- setpriv --reuid ethogram --regid ethogram --clear-groups env -u ETHOGRAM_RUNTIME_DIR "$@"
    "$@"
}

stage() {
    staged=$home/releases/$release
    [ ! -f "$here/manager" ] || fail "this copy is installed already: say status, logs, stop, start, halt, release, rollback or remove"
    [ "$(readlink "$home/current")" != "releases/$release" ] || fail "release $release is the current one already"
    rm -rf "$staged"
    mkdir -p "$home/releases"
    cp -R "$here" "$staged"
    echo "$manager" >"$staged/manager"
    chmod -R a+rX,go-w "$staged"
    if [ -f "$staged/tls/own.key" ]; then chmod 600 "$staged/tls/own.key"; fi
    "${manager}_prepare" "$staged"
    (cd "$staged" && check >&2) && return
    rm -rf "$staged"
    fail "the graph does not pass its check on this machine ($(uname -m)); nothing was switched"
}

# The old release stops first, so that its own pins are the ones that are made safe.
switch() {
    [ -d "$home/releases/$release" ] || fail "release $release is not staged"
    "${manager}_stop"
    rm -f "$home/replaced"
    if [ -L "$home/current" ]; then point replaced "$(readlink "$home/current")"; fi
    point current "releases/$release"
    sync "$home/releases/$release" 2>/dev/null || true
    "${manager}_start"
}

# A graph that has done its work and ended has come up too.
comes_up() {
    tries=0
    while [ "$("${manager}_state")" = starting ] && [ $((tries += 1)) -le 300 ]; do sleep 0.2; done
    [ "$("${manager}_state")" != running ] || sleep "$settle"
    case $("${manager}_state") in running | stopped) return ;; esac
    "${manager}_logs" 20 >&2 || true
    say "release $(basename "$(readlink "$home/current")") did not come up"
    return 1
}

# Keeps this release and the one before it.
keep() {
    if [ -L "$home/replaced" ]; then mv -T "$home/replaced" "$home/previous"; fi
    for old in "$home"/releases/*; do
        case releases/${old##*/} in
        "$(readlink "$home/current")" | "$(readlink "$home/previous")") ;;
        *) rm -rf "$old" ;;
        esac
    done
    say "release $release is $("${manager}_state") in $home/current"
    [ "$manager" = systemd ] || say "without systemd it runs as $(id -un), has no watchdog, and does not start at boot"
}

undo() {
    if [ "$(readlink "$home/current")" = "releases/$release" ]; then
        "${manager}_stop"
        if [ -L "$home/replaced" ]; then
            mv -T "$home/replaced" "$home/current"
            "${manager}_start"
            say "went back to release $(basename "$(readlink "$home/current")")"
            comes_up || true
        else
            "${manager}_forget"
            rm "$home/current"
            say "there is no earlier release to go back to, so nothing runs"
        fi
    fi
    rm -rf "${home:?}/releases/$release"
}

rollback() {
    [ -d "$home/previous" ] || fail "there is no earlier release"
    "${manager}_stop"
    newer=$(readlink "$home/current")
    point current "$(readlink "$home/previous")"
    point previous "$newer"
    "${manager}_start"
    comes_up && say "went back to release $(basename "$(readlink "$home/current")")"
}

case $verb in
install | stage) ;;
*) [ -d "$home" ] || fail "it is not installed in $prefix" ;;
esac
case $verb in
supervise) supervise; exit ;;
make-safe) make_safe; exit ;;
status) echo "$name: release $(basename "$(readlink "$home/current")") is $("${manager}_state")"; exit ;;
logs) "${manager}_logs" 200; exit ;;
halt) emergency_stop; exit ;;
release) emergency_stop --release; exit ;;
install | stage | switch | confirm | keep | undo | rollback | start | stop | remove) ;;
*) fail "there is no verb or option $verb: the top of install.sh lists them" ;;
esac

[ "$manager" = script ] || [ "$(id -u)" = 0 ] || fail "systemd needs root: use sudo, or add --no-systemd"
umask 022
mkdir -p "$home"
exec 9>"$home/lock"
flock -w 120 9 || fail "another installation is under way"
# A lost connection must not leave the robot half switched.
trap '' HUP PIPE
case $verb in
install)
    stage
    switch
    comes_up || { undo && exit 1; }
    keep
    ;;
confirm) comes_up ;;
start) "${manager}_stop" && "${manager}_start" && comes_up ;;
stop) "${manager}_stop" ;;
remove) "${manager}_stop" && "${manager}_forget" && rm -rf "$home" ;;
*) "$verb" ;;
esac
