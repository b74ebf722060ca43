"""Fleet-file entries that describe an elevation-storage curve."""

from pathlib import Path

from hydro_assets.fleet.files import TableFile


class CurveEntry(TableFile):
    """One curve. A facility's `curve` is one of these, or a list of them when the lake was resurveyed."""

    def missing_file(self, folder: Path) -> bool:
        """Whether the entry names a file that does not exist."""
        return not self.files(folder)
