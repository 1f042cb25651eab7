"""The one way in for users' data.

    layouts (which files) -> tables, recordings (one file) -> rows (one file's share) -> assemble

`load` runs the whole line. An ordinary file gives the same result as a clean one; an ambiguous one raises
an `InputError` that names the setting that settles it.
"""
