# shellcheck shell=bash
# What every script shares: its folders, its way of speaking, and the cache.
#
# Settings:
#   PENSTOCK_CACHE_DIR  holds downloads and cached results (default: $XDG_CACHE_HOME/penstock)

set -euo pipefail
shopt -s inherit_errexit

root=$(realpath -- "$(dirname -- "${BASH_SOURCE[0]}")/../..")
cache_dir=$(realpath -m -- "${PENSTOCK_CACHE_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/penstock}")
# shellcheck disable=SC2034  # read by the scripts that source this file
readonly root cache_dir

# Progress goes to stderr, which leaves stdout to a script's result.
say() { printf '==> %s\n' "$*" >&2; }

die() {
    printf '%s: error: %s\n' "${0##*/}" "$*" >&2
    exit 1
}

has_command() { command -v -- "$1" >/dev/null; }

# Prints the comment at the head of the running script, which is its manual.
print_help() { sed -n '2,/^[^#]\|^$/s/^# \?//p' "$0"; }

usage_error() {
    printf '%s: error: %s\n\n' "${0##*/}" "$*" >&2
    print_help >&2
    exit 2
}

# Prints a short digest of the given files' contents, to name a cache entry that is made from them.
digest_of() { cat -- "$@" | sha256sum | cut -c1-16; }

# make_once FOLDER COMMAND...: fills a cache folder by running `COMMAND... FOLDER`, unless that has
# succeeded before. Concurrent callers wait for the first, and an interrupted attempt starts again.
make_once() {
    local folder=$1
    shift
    mkdir -p -- "$(dirname -- "$folder")"
    (
        flock 9
        if [[ ! -e $folder/.complete ]]; then
            rm -rf -- "$folder"
            "$@" "$folder"
            touch -- "$folder/.complete"
        fi
    ) 9>"$folder.lock"
}
