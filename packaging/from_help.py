"""Makes the manual page and the completions from the program's own help. Installing runs this."""

import argparse
import gzip
import os
import subprocess
from datetime import UTC, datetime
from pathlib import Path

from command_help import read_command
from completions import bash_completion, zsh_completion
from manual_page import manual_page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("folder", type=Path, help="where to write")
    arguments = parser.parse_args()
    program, folder = arguments.program.resolve(), arguments.folder

    root = read_command(str(program), ["penstock"])
    version = subprocess.check_output([program, "--version"], text=True).strip()
    built = int(os.environ.get("SOURCE_DATE_EPOCH", program.stat().st_mtime))
    page = manual_page(root, version, datetime.fromtimestamp(built, UTC).date().isoformat())

    folder.mkdir(parents=True, exist_ok=True)
    (folder / "penstock.1.gz").write_bytes(gzip.compress(page.encode(), mtime=0))
    (folder / "penstock.bash").write_text(bash_completion(root))
    (folder / "_penstock").write_text(zsh_completion(root))


if __name__ == "__main__":
    main()
