# shellcheck shell=bash
# Mosquitto, the MQTT broker. Anyone may use the topics below `open/`, and only its one user those
# below `private/`.

# Debian puts it in a folder that only root has on PATH.
mosquitto_program=$(command -v mosquitto || echo /usr/sbin/mosquitto)

mosquitto_install() {
    need_packages "$mosquitto_program=mosquitto" mosquitto_pub=mosquitto-clients openssl=openssl
}

# Paths are relative to the service's folder. Without `user`, a Mosquitto that root starts would
# change to an account that cannot read that folder.
mosquitto_settings() {
    cat <<SETTINGS
listener $1 127.0.0.1
user $(id -un)
allow_anonymous true
password_file passwords
acl_file topics
max_packet_size 4000000
SETTINGS
}

mosquitto_configure() {
    local folder=$1 port user=penstock password
    port=$(free_ports 1)
    password=$(openssl rand -hex 16)
    mosquitto_settings "$port" >"$folder/mosquitto.conf"
    printf '%s\n' 'topic open/#' "user $user" 'topic open/#' 'topic private/#' >"$folder/topics"
    echo "$user:$password" >"$folder/passwords"
    mosquitto_passwd -U "$folder/passwords" &>"$folder/log" ||
        fail_with_log mosquitto "$folder" "could not be set up"

    print_export MQTT_URL "mqtt://127.0.0.1:$port"
    print_export MQTT_USER "$user"
    print_export MQTT_PASSWORD "$password"
}

mosquitto_launch() { daemon_start "$1" "$mosquitto_program" -c mosquitto.conf; }

# The log line shows that the port is this server's; the message, that it is at work.
mosquitto_serves() {
    grep -q 'mosquitto version .* running' "$1/log" &&
        timeout 2 mosquitto_pub -L "$MQTT_URL/open/ready" -q 1 -n 2>/dev/null
}
