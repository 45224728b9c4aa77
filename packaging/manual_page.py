"""Writes penstock(1)."""

from collections.abc import Iterator

from command_help import Command, Entry

DESCRIPTION = """\
Crawlers and agents push records, a router publishes them to topics, and pipelines that are defined
in YAML process them concurrently.
A resequencer in front of each target lets only the right version through.
Penstock runs on Kafka, or on an embedded queue with no server at all."""

ENVIRONMENT = {
    "PENSTOCK_URL": "The default of --url, where that option says so.",
    "PENSTOCK_TOKEN": "The token that commands show to a server.",
    "SSL_CERT_FILE, SSL_CERT_DIR": "The authorities to trust for HTTPS, instead of the system's.",
}

FILES = {
    "/etc/penstock/penstock.yaml": "The configuration of penstock.service.",
    "/etc/penstock/environment": "Its variables, such as tokens, if the file exists.",
    "/var/lib/penstock": "Its data.",
    "/usr/share/doc/penstock": "The manual, and example configurations.",
}


def escaped(text: str) -> str:
    """The leading \\& keeps a line that starts with a dot or a quote from being a request."""
    return r"\&" + text.replace("\\", r"\e").replace("-", r"\-").replace("`", '"')


def item(tag: str, text: str, value: str = "") -> str:
    head = rf"\fB{escaped(tag)}\fR" + (rf" \fI{escaped(value)}\fR" if value else "")
    return f".TP\n{head}\n{escaped(text)}"


def option_item(option: Entry) -> str:
    defaults = [option.variable and f"${option.variable}", option.default]
    default = ", or else ".join(filter(None, defaults))
    text = f"{option.text}." + (f" By default {default}." if default else "")
    return item(", ".join(option.names), text, "|".join(option.choices) or option.value)


def command_section(command: Command) -> Iterator[str]:
    yield f'.SS "{escaped(command.usage)}"\n{escaped(command.summary)}.'
    yield from (item(each.names[0], f"{each.text}.") for each in command.arguments)
    yield from (option_item(each) for each in command.options if "--help" not in each.names)


def manual_page(root: Command, version: str, date: str) -> str:
    summary = root.summary[0].lower() + root.summary[1:].removesuffix(".")
    parts = [
        f'.TH PENSTOCK 1 {date} "{version}" "User Commands"\n.nh\n.ad l',
        f".SH NAME\npenstock \\- {summary}",
        f".SH SYNOPSIS\n{escaped(root.usage)}",
        f".SH DESCRIPTION\n{DESCRIPTION}",
        ".SH OPTIONS",
        *map(option_item, root.options),
        ".SH COMMANDS",
        *(part for each in root.walk() if each is not root for part in command_section(each)),
        f'.SH "EXIT STATUS"\n{escaped(root.footer)}',
        ".SH ENVIRONMENT",
        *(item(*each) for each in ENVIRONMENT.items()),
        ".SH FILES\nThe Debian package has these.",
        *(item(*each) for each in FILES.items()),
        '.SH "SEE ALSO"\n.BR pdftotext (1),\n.BR systemctl (1)',
    ]
    return "\n".join(parts) + "\n"
