# shellcheck shell=bash
# Runs one background server for each folder, with the files `pid` and `log` in that folder.

# Prints what tells a live process from any other that is given the same id, even after a reboot.
process_identity() {
    local stat fields
    stat=$(cat "/proc/$1/stat" 2>/dev/null) || return 1
    read -ra fields <<<"${stat##*) }"
    local state=${fields[0]} start_time=${fields[19]}
    [[ $state != Z ]] && echo "$start_time@$(</proc/sys/kernel/random/boot_id)"
}

# daemon_pid FOLDER: prints the server's process id, or fails if it is not running.
daemon_pid() {
    local pid identity
    [[ -s $1/pid ]] && read -r pid identity <"$1/pid" &&
        [[ $(process_identity "$pid") == "$identity" ]] && echo "$pid"
}

daemon_is_running() { daemon_pid "$1" >/dev/null; }

# A server that kept its starter's pipes and locks would make everyone who waits for them hang.
close_inherited_descriptors() {
    local path descriptor
    for path in "/proc/$BASHPID/fd/"*; do
        descriptor=${path##*/}
        if ((descriptor > 2)); then
            exec {descriptor}>&-
        fi
    done
}

# daemon_start FOLDER COMMAND...: runs the command in that folder, in a session of its own.
daemon_start() {
    local folder=$1
    shift
    : >"$folder/log"
    (
        close_inherited_descriptors
        cd -- "$folder" && exec setsid "$@"
    ) </dev/null >>"$folder/log" 2>&1 &
    local pid=$!
    disown "$pid"
    echo "$pid $(process_identity "$pid" || echo ended)" >"$folder/pid"
}

# daemon_signal FOLDER SIGNAL SECONDS: signals the server, and fails if it does not end in time.
daemon_signal() {
    local pid deadline=$((SECONDS + $3))
    pid=$(daemon_pid "$1") || return 0
    kill -s "$2" "$pid" 2>/dev/null || true
    while daemon_is_running "$1"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.1
    done
}

# free_ports COUNT: prints distinct unused TCP ports. They lie below the range that Linux gives to
# outgoing connections, so no client takes one while its server is stopped.
free_ports() {
    local port hex sockets ports=()
    sockets=$(cat /proc/net/tcp*)
    while ((${#ports[@]} < $1)); do
        port=$((10000 + SRANDOM % 22000))
        printf -v hex ':%04X ' "$port"
        if [[ $sockets != *"$hex"* ]]; then
            ports+=("$port")
            sockets+=$hex
        fi
    done
    echo "${ports[*]}"
}
