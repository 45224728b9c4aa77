# shellcheck shell=bash
# Configures and builds the CMake presets. The working directory must be the checkout.

# By itself ccache already uses the user's cache folder, so it only has to follow the setting.
if [[ -n ${PENSTOCK_CACHE_DIR:-} ]]; then
    export CCACHE_DIR=${CCACHE_DIR:-${cache_dir:?}/ccache}
fi

# Prints the KiB of memory that can be used, which in a container is less than the machine has.
usable_memory() {
    local available limit
    available=$(sed -n 's/^MemAvailable: *\([0-9]*\).*/\1/p' /proc/meminfo)
    limit=$(cat /sys/fs/cgroup/memory{.max,/memory.limit_in_bytes} 2>/dev/null) || true
    if [[ $limit =~ ^[0-9]+$ ]] && ((limit / 1024 < available)); then
        available=$((limit / 1024))
    fi
    echo "$available"
}

# Prints how many compilers to run at once: one a core, as long as each can have 1.5 GiB.
job_count() {
    if [[ -n ${PENSTOCK_JOBS:-} ]]; then
        [[ $PENSTOCK_JOBS =~ ^[1-9][0-9]*$ ]] ||
            die "PENSTOCK_JOBS is \"$PENSTOCK_JOBS\", but must be a whole number above 0"
        echo "$PENSTOCK_JOBS"
        return
    fi
    local cores fitting
    cores=$(nproc)
    fitting=$(($(usable_memory) / (1536 * 1024)))
    echo $((fitting < 1 ? 1 : fitting < cores ? fitting : cores))
}

build_folder() {
    if [[ $1 == release ]]; then echo build; else echo "build-$1"; fi
}

# configure_preset PRESET [CMAKE_OPTION...]: is silent unless it fails. The second attempt is for a
# CMake cache that no longer fits, as when the checkout has been moved.
configure_preset() {
    local output
    cmake --preset "$@" &>/dev/null || output=$(cmake --fresh --preset "$@" 2>&1) || {
        echo "$output" >&2
        die "CMake could not configure the preset $1"
    }
}

# build_preset PRESET TARGET [CMAKE_OPTION...]
build_preset() {
    local preset=$1 target=$2 folder jobs
    shift 2
    folder=$(build_folder "$preset")
    jobs=$(job_count)
    say "Building $target in $folder/ (preset $preset, $jobs at a time)"
    configure_preset "$preset" "$@"
    NINJA_STATUS=${NINJA_STATUS:-'[%f/%t, %es] '} \
        cmake --build "$folder" --target "$target" --parallel "$jobs" >&2 ||
        die "the build in $folder/ failed for the reason above"
}
