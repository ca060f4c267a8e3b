"""Documents as one LaTeX file, whose tables can be copied into another."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from ordsem.report.document import Block, Document, Paragraph, Subtitle, Table, panels, spans
from ordsem.report.layout import printable, with_minus

_PREAMBLE = r"""% Compile twice, with pdflatex, lualatex or xelatex.
% A table copied elsewhere needs the packages array, booktabs and longtable.
% A letter that the font lacks is printed as its code, such as [U+4E2D]. To see the letter itself,
% use lualatex or xelatex, and name a font that has it at \setmainfont below.
\documentclass[a4paper]{article}
\usepackage[margin=18mm]{geometry}
\usepackage{array,booktabs,longtable,iftex}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
  \newcommand\fallback[3]{\ifcsname u8:\detokenize{#1}\endcsname\else\DeclareUnicodeCharacter{#2}{#3}\fi}
\else
  \usepackage{fontspec}
  % \setmainfont{Noto Serif}
  \newcommand\fallback[3]{\begingroup\lccode`\~="#2 \lowercase{\endgroup
    \protected\def~}{\iffontchar\font"#2 \char"#2 \else#3\fi}\catcode"#2=13 }
\fi
\setlength\parindent{0pt}
\setlength\parskip{4pt}
\setlength\LTleft{0pt}
\setlength\LTpre{4pt}
\setlength\LTpost{4pt}
\setlength\emergencystretch{4em}
"""
_ESCAPES = str.maketrans(
    {mark: "\\" + mark for mark in "#$%&_{}"}
    # After \\ or a rule, a bare [ or * would be read as an option.
    | {mark: f"{{{mark}}}" for mark in "[]*"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\ensuremath{\sim}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}", '"': r"\textquotedbl{}"}
)
_LIGATURE = re.compile(r"([-,'])(?=\1)")
_LONG_WORD = re.compile(r"\S{16}(?=\S{8})")
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega leq geq neq approx infty"
)
_SYMBOLS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ≤≥≠≈∞", _GREEK.split(), strict=True))
_ROOM = 118
"""The characters of a table that fit across the page."""
_WRAPPED = 22


def as_latex(documents: Sequence[Document]) -> str:
    body = "\n\n\\clearpage\n".join("\n\n".join(_pieces(document)) for document in documents)
    fallbacks = "".join(map(_fallback, sorted(letter for letter in set(body) if not letter.isascii())))
    return f"{_PREAMBLE}{fallbacks}\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"


def _fallback(letter: str) -> str:
    code = f"{ord(letter):04X}"
    shown = f"\\ensuremath{{\\{_SYMBOLS[letter]}}}" if letter in _SYMBOLS else f"{{[U+{code}]}}"
    return f"\\fallback{{{letter}}}{{{code}}}{{{shown}}}\n"


def _pieces(document: Document) -> Iterator[str]:
    yield f"\\section*{{{_escaped(document.title)}}}"
    for section in document.sections:
        yield f"\\subsection*{{{_escaped(section.title)}}}"
        yield from map(_block, section.blocks)


def _escaped(text: str) -> str:
    """A path or a checksum is given places to break."""
    plain = _LONG_WORD.sub("\\g<0>\n", unicodedata.normalize("NFC", printable(text)))
    return _LIGATURE.sub(r"\1\\/", plain.translate(_ESCAPES)).replace("\n", r"\allowbreak{}")


def _block(block: Block) -> str:
    match block:
        case Table():
            return "\n\n".join(map(_table, panels(block, _ROOM, _WRAPPED)))
        case Subtitle(text):
            return f"\\textit{{{_escaped(text.strip())}}}\\nopagebreak"
        case Paragraph(text, kind):
            prose = "".join(
                f"\\texttt{{{_escaped(own)}}}" if is_name else _escaped(own) for own, is_name in spans(text)
            )
            return f"\\begin{{itemize}}\\item {prose}\\end{{itemize}}" if kind == "item" else prose


def _table(table: Table) -> str:
    def row(cells: Sequence[str]) -> str:
        shown = [_escaped(cell.strip()) for cell in cells]
        shown = [with_minus(cell, "$-$") if side == ">" else cell for cell, side in zip(shown, table.align)]
        return "{}" * shown[0].startswith("(") + " & ".join(shown) + r" \\"  # booktabs would read ( as an option

    lines = [r"{\footnotesize\setlength\tabcolsep{4pt}", f"\\begin{{longtable}}{{@{{}}{_columns(table)}@{{}}}}"]
    lines += [r"\toprule", *([row(table.header), r"\midrule"] if any(table.header) else []), r"\endhead"]
    lines += [r"\bottomrule", r"\endfoot"]
    for part in table.parts:
        if part.title:
            title = f"\\multicolumn{{{len(table.align)}}}{{@{{}}l}}{{\\textit{{{_escaped(part.title)}}}}} \\\\*"
            lines += [r"\addlinespace"] * (part is not table.parts[0]) + [title]
        lines += map(row, part.rows)
    return "\n".join([*lines, r"\end{longtable}}"])


def _columns(table: Table) -> str:
    """The widest columns of words are wrapped, as far as the page needs."""
    columns = list(zip(table.widths, table.align))
    most = _ROOM
    while most > _WRAPPED and sum(2 + (min(n, most) if side == "<" else n) for n, side in columns) > _ROOM:
        most -= 1
    wrapped = f">{{\\raggedright\\arraybackslash}}p{{{most / _ROOM:.2f}\\linewidth}}"
    return "".join("r" if side == ">" else wrapped if n > most else "l" for n, side in columns)
