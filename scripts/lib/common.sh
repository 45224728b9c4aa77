# shellcheck shell=bash
# What every script shares: its folders, its way of speaking, and the installing of Debian packages.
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

is_installed() {
    [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# need_packages PACKAGE...: installs those of the Debian packages that are missing.
need_packages() {
    if ! has_command dpkg-query || ! has_command apt-get; then
        say "This is not Debian, so these packages or their equivalents must be present: $*"
        return
    fi

    local package missing=()
    for package; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0

    say "Installing missing packages: ${missing[*]}"
    local by_hand="apt-get update && apt-get install --no-install-recommends ${missing[*]}"
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq
        -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 -o Acquire::Retries=3)
    if ((EUID != 0)); then
        { has_command sudo && sudo true; } ||
            die "installing packages needs root or sudo. Run this as root, then try again: $by_hand"
        apt=(sudo "${apt[@]}")
    fi
    # One unreachable third-party source fails the update, although Debian's own lists are fine.
    "${apt[@]}" update >&2 </dev/null || say "apt-get update failed; trying the lists at hand"
    "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" >&2 </dev/null ||
        die "the packages could not be installed. Fix the cause above, or run as root: $by_hand"
}

# need_command COMMAND PACKAGE: installs the package only when the command is not on PATH.
need_command() {
    has_command "$1" || need_packages "$2"
    has_command "$1" || die "cannot find $1. Put it on PATH; Debian has it in the package $2."
}
