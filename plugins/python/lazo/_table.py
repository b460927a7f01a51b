"""A study's runs as one table."""

from __future__ import annotations

import io
import os
from typing import TYPE_CHECKING

from ._binary import call
from ._folder import read

if TYPE_CHECKING:
    from pandas import DataFrame


def table(*folders: str | os.PathLike[str], evoked: bool = False) -> DataFrame:
    """What `lazo table` prints. With `evoked`, each average is an `mne.Evoked` in the column `NODE.LABEL`."""
    import pandas

    text = io.StringIO(call("table", "--", *folders))
    # A code such as `01` or `NA` is no number, and is not missing.
    codes = {"participant": str, "session": str, "folder": str}
    rows = pandas.read_csv(text, dtype=codes, keep_default_na=False, na_values=[""])
    # The apostrophe that keeps a spreadsheet from taking text for a formula.
    rows = rows.replace(r"^'(?=[' ]*[-=+@\t\r])", "", regex=True)
    if not evoked:
        return rows
    has_results = rows["seconds"].notna() & (rows["status"] != "failed")
    found = [read(folder).evoked() if has else {} for folder, has in zip(rows["folder"], has_results, strict=True)]
    averages = pandas.DataFrame(found, dtype=object)
    return rows.join(averages.rename(columns=lambda name: f"{name}.evoked" if name in rows else name))
