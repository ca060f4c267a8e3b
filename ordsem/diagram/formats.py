"""A diagram as a file of each format."""

from ordsem import limits
from ordsem.diagnostics import Notice, quoted, too_large
from ordsem.diagram.description import Diagram
from ordsem.diagram.dot import as_dot
from ordsem.diagram.scene import Scene, scene_of
from ordsem.diagram.svg import as_svg


def rendered(diagram: Diagram, suffix: str) -> tuple[bytes, list[Notice]]:
    """`suffix` is `svg`, `png`, `pdf` or `dot`."""
    if suffix == "dot":
        return as_dot(diagram).encode(), []
    if suffix == "svg":
        return inline_svg(diagram).encode(), []
    from ordsem.diagram.painting import painted, undrawable

    scene, notices = _scene(diagram), []
    if letters := undrawable(scene):
        message = f"No installed font has {quoted(letters)}, so boxes stand in. Install one that does, or write SVG."
        notices.append(Notice("missing-glyphs", message))
    return painted(scene, suffix), notices


def inline_svg(diagram: Diagram) -> str:
    return as_svg(_scene(diagram))


def _scene(diagram: Diagram) -> Scene:
    if (paths := max(len(panel.edges) for panel in diagram.panels)) > limits.DIAGRAM_PATHS:
        raise too_large("paths in one panel of a diagram", paths, limits.DIAGRAM_PATHS, None, "write a `.dot` file")
    return scene_of(diagram)
