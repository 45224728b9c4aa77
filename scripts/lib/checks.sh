# shellcheck shell=bash
# Runs checks to the last, so that one failure does not hide the next, and then sums them up.

check_results=()
failed_checks=0

# check TITLE COMMAND...: `set -e` does not reach into the command, so its status must tell.
check() {
    local title=$1 started=$SECONDS verdict=ok
    shift
    say "$title"
    "$@" || {
        verdict=FAILED
        failed_checks=$((failed_checks + 1))
    }
    check_results+=("$(printf '%-6s %4d s  %s' "$verdict" $((SECONDS - started)) "$title")")
}

# Fails if any check did.
sum_up_checks() {
    say "Summary of $0, after $SECONDS s"
    printf '    %s\n' "${check_results[@]}" >&2
    ((failed_checks == 0))
}

# Without this, a tool that handles Ctrl-C itself would only fail, and the next check would start.
trap 'exit 130' INT
