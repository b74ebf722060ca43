"""What `hydro init` does: a first fleet file for some data files, with a question wherever they are silent.

`tables` opens the files, `survey` lists the series in each, and `clues` reads their names with the words in
`vocabulary`. `grouping` sorts the series into plants, `choosing` picks one for each quantity, `entries` tries
the result on the reader, and `text` writes it out. Only a draft acts on such clues: a run never does.
"""

from hydro_assets.sources.files.drafting.draft import draft_fleet
from hydro_assets.sources.files.drafting.questions import Question

__all__ = ["Question", "draft_fleet"]
