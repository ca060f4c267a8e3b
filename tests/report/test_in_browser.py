"""The page in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.report.markup import DATA, HOSTILE, SCRIPT
from tests.support import command

NAMES = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome", "chrome")
BROWSER = next(filter(None, map(shutil.which, NAMES)), None)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)
# The report has no script, so a page around it takes the measurements.
INSPECTION = """<script>
onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(({contentWindow: view, contentDocument: page}) => {
    const all = selector => [...page.querySelectorAll(selector)];
    const isClipped = text => {
      const own = text.getBoundingClientRect(), frame = text.closest("svg").getBoundingClientRect();
      return own.left < frame.left - 1 || own.right > frame.right + 1 || own.bottom > frame.bottom + 1;
    };
    return {
      requests: view.performance.getEntriesByType("resource").map(entry => entry.name),
      active: all("script, img, iframe, [onerror], a:not([href^='#'])").length,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      drawn: all("figure > svg").map(svg => svg.getBoundingClientRect().height > 30),
      clipped: all(".plot text").filter(isClipped).map(text => text.textContent),
      key: all(".key li").map(item => item.textContent),
    };
  });
  document.body.textContent = JSON.stringify(found);
};
</script>"""


@pytest.mark.skipif(not BROWSER, reason="there is no Chromium or Chrome on the PATH; CHROMIUM can name one")
def test_the_page_loads_alone_fits_its_window_and_runs_nothing(tmp_path):
    report = command("run", SCRIPT, DATA, "--format", "html").out
    # Without its policy, so that the escaping alone is on trial.
    report, removed = re.subn(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", report)
    frames = "".join(f'<iframe width={width} srcdoc="{html.escape(report)}"></iframe>' for width in (1280, 380))
    (outer := tmp_path / "outer.html").write_text(f'<meta charset="utf-8">{INSPECTION}{frames}', encoding="utf-8")
    flags = [*FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run([BROWSER, *flags, outer.as_uri()], capture_output=True, encoding="utf-8", timeout=120)
    wide, narrow = json.loads(html.unescape(re.search(r"<body>(.*)</body>", done.stdout)[1]))
    assert removed == 1
    for seen in (wide, narrow):
        assert seen == {
            "requests": [],
            "active": 0,
            "overflow": 0,
            "drawn": [True] * 6,
            "clipped": [],
            "key": HOSTILE * 3,
        }
