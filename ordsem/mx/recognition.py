"""Tells an Mx script from a `.ord` one."""

import re
from pathlib import Path

from ordsem import limits
from ordsem.textfiles import LOOK_ALIKES, open_text, retyped

# No line of `.ord` can look like these.
_MX_LINE = re.compile(
    r"^[ \t]*(begin[ \t]+(matrices|algebra)\b[ \t;]*(=[ \t]*(group|\().*|!.*)?$"
    r"|da\w*[ \t]+(ca\w*[ \t]+)?n[igo][\w-]*[ \t]*=[ \t]*[\w$])",
    re.IGNORECASE | re.MULTILINE,
)


def is_mx(path: Path) -> bool:
    if path.suffix.lower() == ".mx":
        return True
    with open_text(path) as stream:
        return bool(_MX_LINE.search(retyped(stream.read(limits.SCRIPT_CHARACTERS)).translate(LOOK_ALIKES)))
