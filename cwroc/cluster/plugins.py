"""Copies of the user's statistics in the job folder, so that later edits cannot reach the jobs."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cwroc.statistics.plugins import split_reference
from cwroc.storage import outputs


class Copies(NamedTuple):
    references: list[str]  # FILE.py:FUNCTION, within the folder
    sources: dict[Path, Path]  # by their place within the folder

    @classmethod
    def of(cls, references: Sequence[str]) -> "Copies":
        """Each plug-in gets a folder, in which the files that it imports keep their places."""
        copies = cls([], {})
        for number, (file, name) in enumerate(map(split_reference, references)):
            files = [file.resolve()]
            root = os.path.commonpath([source.parent for source in files])
            places = [Path("plugins", str(number), source.relative_to(root)) for source in files]
            copies.references.append(f"{places[0]}:{name}")
            copies.sources.update(zip(places, files, strict=True))
        return copies

    def write(self, folder: Path) -> None:
        for place, source in self.sources.items():
            outputs.make_folder(folder / place.parent)
            with outputs.new_file(folder / place, overwrite=True) as temporary:
                shutil.copyfile(source, temporary)
