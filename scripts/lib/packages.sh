# shellcheck shell=bash
# The Debian 12 packages that the scripts need, and their installing.
#
# An entry is PACKAGE, or COMMAND=PACKAGE for a tool that may just as well come from elsewhere.

build_packages=(
    "${CXX:-g++}=g++" cmake=cmake ninja=ninja-build pkg-config=pkg-config ccache=ccache mold=mold
    # The libraries of cmake/dependencies.cmake.
    libabsl-dev
    libarchive-dev
    libboost1.81-dev
    libboost-json1.81-dev
    libbson-dev
    libcli11-dev
    libcurl4-openssl-dev
    libfmt-dev
    libgumbo-dev
    liblua5.4-dev
    libmd4c-dev
    libmd4c-html0-dev
    libmimalloc-dev
    libmongoc-dev
    libmosquitto-dev
    librdkafka-dev
    libre2-dev
    libs2-dev
    libsimdjson-dev
    libspdlog-dev
    libsqlite3-dev
    libssl-dev
    libuchardet-dev
    libutf8proc-dev
    libxml2-dev
    libxxhash-dev
    libyaml-cpp-dev
    prometheus-cpp-dev
    # What `extract` reads PDF with.
    pdftotext=poppler-utils
    poppler-data
)

# shellcheck disable=SC2034  # read by the scripts that source this file
test_packages=("${build_packages[@]}" libgtest-dev libgmock-dev librapidcheck-dev kcat=kcat
    dot=graphviz node=nodejs npm=npm openssl=openssl zip=zip
    chromium=chromium chromedriver=chromium-driver
    # For the tests of the Debian package and of the library.
    fakeroot=fakeroot git=git lintian=lintian man=man-db procps python3 strace=strace
    systemd-analyze=systemd zsh=zsh)

# is_present ENTRY
is_present() {
    if [[ $1 == *=* ]]; then
        has_command "${1%=*}"
    else
        # There is one status for each architecture.
        [[ $(dpkg-query --show --showformat='<${db:Status-Status}>' "$1" 2>&1) == *'<installed>'* ]]
    fi
}

install_packages() {
    say "Installing missing packages: $*"
    local by_hand="apt-get update && apt-get install --no-install-recommends $*"
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get --quiet
        -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 -o Acquire::Retries=3)
    if ((EUID != 0)); then
        { has_command sudo && sudo true; } ||
            die "installing packages needs root or sudo. Run this as root, then try again: $by_hand"
        apt=(sudo "${apt[@]}")
    fi
    # One unreachable third-party source fails the update, although Debian's own lists are fine.
    "${apt[@]}" update >&2 </dev/null || say "apt-get update failed; trying the lists at hand"
    # Whether a package that conflicts may be removed is for the machine's owner to decide.
    "${apt[@]}" install --yes --no-remove --no-install-recommends "$@" >&2 </dev/null ||
        die "apt-get failed for the reason above. To decide for yourself, run as root: $by_hand"
}

# unpack_package PACKAGE FOLDER: for a tool whose package, if installed, would start a server.
unpack_package() {
    say "Unpacking the package $1 into $2"
    mkdir -- "$2"
    (cd -- "$2" && apt-get --quiet download "$1" >&2 && dpkg --extract ./*.deb . && rm ./*.deb) ||
        die "cannot fetch the package $1 for the reason above; run apt-get update, and try again"
}

# need_packages ENTRY...: installs those that are missing.
need_packages() {
    local entry missing=()
    for entry; do
        is_present "$entry" || missing+=("$entry")
    done
    ((${#missing[@]} > 0)) || return 0

    if ! has_command apt-get; then
        say "Without apt-get, you must provide what Debian calls: ${missing[*]##*=}"
        return
    fi
    install_packages "${missing[@]##*=}"
    for entry in "${missing[@]}"; do
        is_present "$entry" ||
            die "cannot find ${entry%=*}, although ${entry##*=} is installed. Check PATH and" \
                "the settings in \`$0 --help\`."
    done
}
