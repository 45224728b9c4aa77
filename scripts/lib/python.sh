# shellcheck shell=bash
# Cached virtual environments, each with the Python packages of one file in scripts/.

base_python=${PYTHON:-python3}

# make_venv REQUIREMENTS FOLDER
make_venv() {
    say "Installing the Python packages of $1 into $2"
    "$base_python" -m venv "$2" >&2
    "$2/bin/python" -m pip install --quiet --disable-pip-version-check --only-binary :all: \
        --requirement "$1" >&2 </dev/null ||
        die "pip could not install $1 for the reason above"
}

# venv_python FILE: prints the path of the environment's interpreter, after making the environment
# if need be.
venv_python() {
    "$base_python" -c 'import ensurepip' &>/dev/null ||
        need_packages "$base_python=python3" python3-venv
    "$base_python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        die "$base_python is older than Python 3.11. Set PYTHON to a newer one."

    local requirements=${root:?}/scripts/$1 interpreter venv
    interpreter=$("$base_python" -c 'import sys; print(sys.base_prefix, sys.version)')
    venv=${cache_dir:?}/venv-$(digest_of "$requirements" - <<<"$interpreter")
    make_once "$venv" make_venv "$requirements"
    echo "$venv/bin/python"
}
