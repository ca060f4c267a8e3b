"""The sections of a report, each from its part of a result."""
