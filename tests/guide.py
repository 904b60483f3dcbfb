"""The commands of docs/guide.md."""

import re
import shlex
from pathlib import Path

GUIDE = Path(__file__).parents[1] / "docs" / "guide.md"


def guide_commands():
    """Each as a list of words."""
    blocks = re.findall(r"```sh\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.S)
    return [shlex.split(line) for block in blocks for line in block.splitlines()]
