"""Fuzzes one of the two languages.

    python scripts/fuzz.py ord --minutes 10
    python scripts/fuzz.py mx --minutes 10

Each input is a damaged example. It goes through `ordsem check`, and some that pass go through `ordsem run`. It is a
fault if it raises, takes too long, or is refused with no place or no code. One script of each kind of fault is kept.
"""

import argparse
import contextlib
import io
import os
import random
import re
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from ordsem.cli import main as command
from ordsem.language import keywords
from ordsem.model.nodes.functions import FUNCTIONS
from ordsem.mx.reader import COMMANDS

ROOT = Path(__file__).resolve().parents[1]
CHECK_SECONDS, FIT_SECONDS, FITTED_SHARE = 4, 1.5, 0.06
TOKEN = re.compile(r"[^\W\d]\w*|[0-9.]+|[=~:%]+|\s+|.")
LOCATED = re.compile(r".+: error: .+ \[[a-z0-9-]+\]\n")
NUMBERS = ["0", "1", "2", "3", "4", "-1", ".5", "1e-300", "1e300", "99", "1000", "999999999", "9" * 5000, "٣", "²"]
SIGNS = [*"+-*/^?~|<>(),:;.=#!\"'`[]@$%&_\\\n\t\0\u00ad\u0303∼−İſßñ", "=~", "~~", "~*~", ":=", "==", "..", "%*%", "%x%"]
WORDS = {
    "ord": [
        *(f"\n{keyword}: " for keyword in keywords.KNOWN),
        *(
            f"{function}("
            for function in (*FUNCTIONS, "c", "rep", "start", "scale", "thresholds", "association", "cut")
        ),
        *(value for own in keywords.CHOICES.values() for value in own),
        *keywords.MATRIX_TYPES,
        *keywords.LINKS,
        *keywords.ROUTES,
        *keywords.SECTIONS,
        *keywords.INVARIANT_CLASSES,
        *["ML", "PML", "GSK", "GEE", "WLS", "ULS", "marginal-ML", "two-step", "NA", "Inf", "t1", "t9", ".p2.", "free"],
        *["levels", "given", "except", "over", "within", "drop", "against", "at", "by", "in", "as"],
        *[" BY ", " ON ", "\nMODEL: ", "\nVARIABLE: ", "\n[y$1];", "\nm <- '", "\nfit <- cfa(m, ordered = c('a'))"],
    ],
    "mx": [
        *(f"\n{word} " for word in (*COMMANDS, "AVar", "Raw", "VLength", "Label Row", "Select if", "Data", "Exit")),
        *(
            f"\n#{word} "
            for word in ("define", "define $x", "if", "else", "endif", "repeat", "loop $i", "end", "group")
        ),
        *(f"\\{name}(" for name in re.findall(r"\\([a-z0-9]+) ", (ROOT / "docs/mx.md").read_text(encoding="utf-8"))),
        *["Full", "Lower", "Symm", "SDiag", "Stand", "Diag", "Zero", "Unit", "Iden", "IZero", "Computed", "Free"],
        *["= A1", "= %E2", "= %F2", "= %P2", "= %O2", "= %R2", "= %M2", "= Group 1", "All", "to", "$x", "$i", "File="],
        *["NModel=2", "Issat", "Issub", "Sat=1,1", "Power=.05,1", "LS", "GLS", "User", "RSiduals", "DF=1"],
    ],
}


class TooSlow(BaseException):
    """Not an `Exception`, so that the product cannot catch it."""


def interrupt(*_):
    raise TooSlow


def mutated(text, others, words, draw):
    """Mostly like for like, so that the damage gets past the parser."""
    tokens = TOKEN.findall(text) or [""]
    at, move = draw.randrange(len(tokens)), draw.randrange(10)
    if move < 4:
        kind = draw.choice([str.isidentifier, lambda token: token[:1].isdigit(), SIGNS.__contains__])
        if places := [i for i, token in enumerate(tokens) if kind(token)]:
            pool = draw.choice([[tokens[i] for i in places], [*filter(kind, NUMBERS + SIGNS + words)]])
            tokens[draw.choice(places)] = draw.choice(pool)
    elif move < 6:
        tokens[at : at + draw.randrange(3)] = draw.choice(
            [[], *([draw.choice(own)] for own in (words, SIGNS, NUMBERS))]
        )
    else:
        lines = text.split("\n")
        at = draw.randrange(len(lines))
        names = [token for token in tokens if token.isidentifier()] or ["a"]
        borrowed = draw.choice(draw.choice(others).split("\n"))
        renamed = re.sub(r"(?<![^\s(*])[A-Za-z]\w*(?![\w:(])", lambda n: draw.choice([n[0], *names[:at]]), borrowed)
        made = " ".join([draw.choice(words), *draw.choices(names + NUMBERS[:6], k=draw.randrange(4))])
        lines[at : at + draw.randrange(2)] = draw.choice([[], [draw.choice(lines)], [borrowed], [renamed], [made]])
        return "\n".join(lines)
    return "".join(tokens)


def examples(folder, language):
    """Without their comments, where damage would do nothing."""
    texts = (path.read_text(encoding="utf-8") for path in sorted(folder.glob(f"*.{language}")))
    return [re.sub(r"(?m)(^#\s|^!|\s{2}[#!]\s).*", "", text) for text in texts]


def damaged(text, others, language, draw):
    """As bytes, a few of which are now and then changed blindly."""
    for _ in range(draw.choice([1, 1, 2, 4])):
        text = mutated(text, others, WORDS[language], draw)
    content = bytearray(text.encode())
    while content and draw.random() < 0.05:
        content[draw.randrange(len(content))] = draw.randrange(256)
    return bytes(content)


def attempt(name, script):
    """The exit status, and what is printed on standard error."""
    out, err = io.StringIO(), io.StringIO()
    # `--debug` lets an internal error through, and also NumPy's warnings, which are no fault.
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), warnings.catch_warnings(record=True):
        status = command([name, str(script), "--debug"])
    assert status != 2 or (LOCATED.match(err.getvalue()) and not out.getvalue()), err.getvalue()
    return status, err.getvalue()


class Campaign:
    def __init__(self, script, findings):
        self.script, self.findings = script, findings
        self.counts, self.faults, self.messages = Counter(), set(), set()

    def is_new(self, content, fits):
        """Tries a script. True if it is refused in words that are new, so that it is worth damaging further."""
        self.script.write_bytes(content)
        status, message = self.timed("check", CHECK_SECONDS)
        if status == 0 and fits:
            status, message = self.timed("run", FIT_SECONDS)
        words = re.sub(r"`[^`]*`|[0-9]", "", message.partition("\n")[0])
        is_new = status == 2 and words not in self.messages
        self.messages.add(words)
        return is_new

    def timed(self, name, seconds):
        status, message = None, ""
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds)
            try:
                status, message = attempt(name, self.script)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
        except (Exception, TooSlow) as error:
            if name == "check" or not isinstance(error, TooSlow):  # a large fit may rightly take long
                self.keep(name, error)
        self.counts[f"{name} {'cut short' if status is None else status}"] += 1
        return status, message

    def keep(self, name, error):
        frames = [own for own in traceback.extract_tb(error.__traceback__) if str(ROOT / "ordsem") in own.filename]
        place = f"{Path(frames[-1].filename).stem}-{frames[-1].lineno}" if frames else "message"
        if (kind := f"{name}-{type(error).__name__}-{place}") not in self.faults:
            self.faults.add(kind)
            self.findings.mkdir(parents=True, exist_ok=True)
            shutil.copy(self.script, self.findings / f"{kind}{self.script.suffix}")
            print(kind, str(error)[:200], flush=True)


def fuzz(campaign, sound, language, minutes, draw):
    weights = []
    for text in sound:  # a slow example is drawn less often
        campaign.is_new(text.encode(), fits=False)
        started = time.process_time()
        campaign.is_new(text.encode(), fits=False)
        weights.append(1 / (0.01 + time.process_time() - started))
    kept, deadline = list(sound), time.monotonic() + 60 * minutes
    while time.monotonic() < deadline:
        text = draw.choice(kept) if draw.random() < 0.2 else draw.choices(sound, weights)[0]
        content = damaged(text, sound, language, draw)
        if campaign.is_new(content, fits=draw.random() < FITTED_SHARE):
            kept.append(content.decode(errors="replace"))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("language", choices=WORDS)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--examples", type=Path, default=ROOT / "examples", help="scripts to start from, with data")
    parser.add_argument("--findings", type=Path, default=Path("fuzz-findings"), help="where faults are kept")
    options = parser.parse_args()
    signal.signal(signal.SIGPROF, interrupt)
    with tempfile.TemporaryDirectory() as work:
        folder = shutil.copytree(options.examples, Path(work) / "scripts")
        sound = examples(folder, options.language)
        campaign = Campaign(folder / f"input.{options.language}", options.findings.resolve())
        fuzz(campaign, sound, options.language, options.minutes, random.Random(options.seed))
    print(f"{time.process_time():.0f} s of CPU; by exit status: {dict(sorted(campaign.counts.items()))}")
    print(f"{len(campaign.messages)} different messages, {len(campaign.faults)} kinds of fault")
    sys.exit(bool(campaign.faults))


if __name__ == "__main__":
    main()
