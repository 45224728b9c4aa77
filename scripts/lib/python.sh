# shellcheck shell=bash
# A cached virtual environment with the Python packages of scripts/requirements.txt.

base_python=${PYTHON:-python3}
requirements=${root:?}/scripts/requirements.txt

make_venv() {
    say "Installing the Python packages of scripts/requirements.txt into $1"
    "$base_python" -m venv "$1" >&2
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check --only-binary :all: \
        --requirement "$requirements" >&2 </dev/null ||
        die "pip could not install $requirements for the reason above"
}

# Prints the path of the environment's interpreter, after making the environment if need be.
venv_python() {
    "$base_python" -c 'import ensurepip' &>/dev/null ||
        need_packages "$base_python=python3" python3-venv
    "$base_python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        die "$base_python is older than Python 3.11. Set PYTHON to a newer one."

    local interpreter venv
    interpreter=$("$base_python" -c 'import sys; print(sys.base_prefix, sys.version)')
    venv=${cache_dir:?}/venv-$(digest_of "$requirements" - <<<"$interpreter")
    make_once "$venv" make_venv
    echo "$venv/bin/python"
}
