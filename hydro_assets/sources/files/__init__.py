"""Plant files, as people save them, in; SI readings out.

`formats` opens a file as a `Sheet`, `layout` finds its columns, `records` parses their stamps and numbers,
and `conventions` settles what each row covers. `drafting` is what `hydro init` adds to that.
"""

from hydro_assets.sources.files.reader import check_headers, read_file_entry, read_numbers

__all__ = ["check_headers", "read_file_entry", "read_numbers"]
