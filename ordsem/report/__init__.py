"""Results as text, JSON, HTML, Markdown, LaTeX and CSV. Computes no statistics."""
