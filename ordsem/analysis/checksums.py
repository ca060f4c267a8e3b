"""SHA-256 checksums of the data, by which a reader of a report can tell what was analysed."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ordsem.data.dataset import Dataset
from ordsem.diagnostics import Span, refusal


def file_checksums(files: Iterable[Path]) -> dict[str, str]:
    """Of each file's bytes, as `sha256sum` gives them."""
    found = {}
    for file in dict.fromkeys(files):
        try:
            with file.open("rb") as stream:
                found[str(file)] = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError as error:
            raise refusal("unreadable-file", f"cannot read `{file}`: {error.strerror}", Span(str(file))) from None
    return found


def coded_checksum(dataset: Dataset) -> str:
    """For data that came from no file: of the names, levels and values that were analysed, in their order."""
    digest = hashlib.sha256()
    for own in dataset.samples:
        arrays = [own.values, own.design, own.counts, own.weights, own.clusters, *own.definitions.values()]
        arrays += [own.repeats.occasions, own.repeats.subjects] if own.repeats else []
        arrays += [own.summary.counts, own.summary.covariance, own.summary.root] if own.summary else []
        names = [own.group, own.responses, dict(own.categories), [regressor.name for regressor in own.regressors]]
        digest.update(json.dumps([*names, [None if array is None else array.shape for array in arrays]]).encode())
        for array in (array for array in arrays if array is not None):
            # NaN and 0 have more than one pattern of bits.
            digest.update(np.where(np.isnan(array), np.inf, array + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()
