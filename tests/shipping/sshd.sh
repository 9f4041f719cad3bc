# shellcheck shell=bash
# A real ssh server on a loopback port, with throwaway keys, for the scripts in .ci/ to source.

# Installs the Debian packages that are missing.
need_packages() { "$(dirname "${BASH_SOURCE[0]}")/../../.ci/packages" "$@"; }

free_port() { python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'; }

# Starts it in the new folder $1. With the configuration $1/ssh_config, every destination leads to
# it, as this user, whose home is then $1/home.
start_sshd() {
    local port tries=0
    need_packages openssh-server openssh-client python3
    port=$(free_port)
    mkdir -p "$1/home"
    [ "$(id -u)" != 0 ] || mkdir -p /run/sshd
    ssh-keygen -q -t ed25519 -N '' -f "$1/host_key"
    ssh-keygen -q -t ed25519 -N '' -f "$1/user_key"
    echo "[127.0.0.1]:$port $(cat "$1/host_key.pub")" >"$1/known_hosts"
    cat >"$1/sshd_config" <<END
ListenAddress 127.0.0.1:$port
HostKey $1/host_key
AuthorizedKeysFile $1/user_key.pub
AuthenticationMethods publickey
PidFile $1/pid
StrictModes no
UsePAM yes
SetEnv HOME=$1/home ETHOGRAM_RUNTIME_DIR=$1/home/run
END
    cat >"$1/ssh_config" <<END
HostName 127.0.0.1
Port $port
User $(id -un)
IdentityFile $1/user_key
IdentitiesOnly yes
UserKnownHostsFile $1/known_hosts
BatchMode yes
END
    /usr/sbin/sshd -f "$1/sshd_config" -E "$1/log"
    until [ -s "$1/pid" ] || [ $((tries += 1)) -gt 100 ]; do sleep 0.1; done
}

# Stops it, and every robot that was installed through it.
stop_sshd() {
    local script
    for script in "$1"/home/.local/share/ethogram/*/current/install.sh; do
        [ ! -f "$script" ] || sh "$script" stop
    done
    [ ! -f "$1/pid" ] || kill "$(cat "$1/pid")"
}
