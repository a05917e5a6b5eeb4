"""Reads text files that list the pictures of a split, one on each line."""

from fsnet_lite.support.text import read_lines
from fsnet_tf.data.files.finder import PictureFinder

_MOST_BYTES = 500_000_000


def read_list(
    file: str, finder: PictureFinder, split: str | None, within: str | None = None
) -> dict[str, str | None]:
    """Returns each line with its picture, if there is one. More may follow a name on its line."""
    found: dict[str, str | None] = {}
    for line in read_lines(file, _MOST_BYTES):
        if line.startswith("#") and not finder.knows(line):
            continue
        spellings = dict.fromkeys((line, line.strip('"'), line.rsplit(None, 1)[0], line.split()[0]))
        pictures = (finder.named(spelling, file, split, within) for spelling in spellings)
        found[line] = next(filter(None, pictures), None)
    return found
