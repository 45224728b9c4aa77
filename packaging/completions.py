"""Writes the completions for bash and zsh."""

import re
import shlex
from collections.abc import Iterator

from command_help import Command, Entry

# The offer "/" stands for the names of files, which bash completes by itself.
BASH = """\
# Made from `penstock --help`.

# Sets `commands`, `options` and `takes_paths` for a command, and `values` by option.
_penstock_describe() {
    case $1 in
@CASES@
    esac
}

_penstock() {
    local current=$2 previous=$3 command=penstock word commands options takes_paths offers
    local -A values
    _penstock_describe "$command"
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ -n $word && " $commands " == *" $word "* ]]; then
            command+=" $word"
            _penstock_describe "$command"
        fi
    done
    # Bash splits --format=csv into three words.
    [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}

    if [[ $previous == -* && -n ${values[$previous]+set} ]]; then
        offers=${values[$previous]}
    elif [[ $current == -* ]]; then
        offers=$options
    else
        offers=${commands:-$takes_paths}
    fi
    COMPREPLY=()
    if [[ $offers == / ]]; then
        compopt -o default
    else
        mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$current")
    fi
}

complete -F _penstock penstock
"""


def bash_case(command: Command) -> str:
    def words(names: list[str]) -> str:
        return shlex.quote(" ".join(names))

    values = (
        f"[{name}]={words(['/'] if each.takes_path else each.choices)}"
        for each in command.options
        if each.value
        for name in each.names
    )
    lines = [
        f"commands={words([each.words[-1] for each in command.commands])}",
        f"options={words([name for each in command.options for name in each.names])}",
        f"takes_paths={'/' if any(each.takes_path for each in command.arguments) else ''}",
        f"values=({' '.join(values)})",
        ";;",
    ]
    return "\n        ".join([f"    {words(command.words)})", *lines])


def bash_completion(root: Command) -> str:
    return BASH.replace("@CASES@", "\n".join(map(bash_case, root.walk())))


def zsh_escaped(text: str) -> str:
    return re.sub(r"([\\\[\]:])", r"\\\1", text)


def zsh_action(entry: Entry) -> str:
    return "_files" if entry.takes_path else f"({' '.join(entry.choices)})"


def zsh_specs(command: Command) -> Iterator[str]:
    """The arguments of _arguments; see zshcompsys(1)."""
    for each in command.options:
        text = f"[{zsh_escaped(each.text)}]"
        rest = f"={text}:{zsh_escaped(each.value)}:{zsh_action(each)}" if each.value else text
        yield from (name + rest for name in each.names)
    for each in command.arguments:
        count = "*" if " ..." in each.head else ""
        yield f"{count}:{zsh_escaped(each.text)}:{zsh_action(each)}"
    if command.commands:
        yield from (":command:->command", "*::argument:->argument")


def zsh_function(command: Command) -> str:
    name = "_" + "_".join(command.words)
    specs = " \\\n        ".join(map(shlex.quote, zsh_specs(command)))
    if not command.commands:
        return f"{name}() {{\n    _arguments : {specs}\n}}\n"
    listed = "\n        ".join(
        shlex.quote(f"{each.words[-1]}:{each.summary}") for each in command.commands
    )
    return f"""\
{name}() {{
    local curcontext=$curcontext state state_descr line result=1
    local -A opt_args
    local -a listed=(
        {listed})
    _arguments -C : {specs} && result=0
    case $state in
    command) _describe command listed && result=0 ;;
    argument) (($+functions[{name}_$words[1]])) && {name}_$words[1] && result=0 ;;
    esac
    return result
}}
"""


def zsh_completion(root: Command) -> str:
    head = "#compdef penstock\n# Made from `penstock --help`.\n"
    return "\n".join([head, *map(zsh_function, root.walk()), '_penstock "$@"\n'])
