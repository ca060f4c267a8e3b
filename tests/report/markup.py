"""Reads HTML back, and holds text that would act if it were not escaped."""

from html.parser import HTMLParser

from tests.support import factor_data

HOSTILE = ["<script>alert(1)</script>", "</svg><img src=x onerror=alert(1)>", r"$\frac{a$ & 5%_#", "=1+1 中文é"]
ITEM, FACTOR = "<b>y</b> $x$", "@f <i>"
SCRIPT = f"""
    # </pre><script>alert(2)</script>
    ordinal: `{ITEM}` y2 y3 y4 levels {" ".join(f'"{label}"' for label in HOSTILE)}
    group by: site
    `{FACTOR}` =~ `{ITEM}` + y2 + y3 + y4
"""
DATA = {
    ITEM if name == "y1" else name: [HOSTILE[int(value) - 1] for value in column]
    for name, column in factor_data([[0.8, 0.7, 0.6, 0.6]], 400, seed=1).items()
} | {"site": ["-cmd|x", "</h2><a href=x>"] * 200}


class Page(HTMLParser):
    """`elements` has each tag with its attributes, and `texts` the text that stands directly in each."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.texts = [], []
        self._is_open = False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self.texts.append("")
        self._is_open = True

    def handle_endtag(self, tag):
        self._is_open = False

    def handle_data(self, data):
        if self._is_open:
            self.texts[-1] += data

    @property
    def tags(self):
        return {tag for tag, _ in self.elements}

    def within(self, *tags):
        return [text for (tag, _), text in zip(self.elements, self.texts) if tag in tags]
