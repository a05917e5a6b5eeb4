"""Finds the XML files that are Pascal VOC annotations."""

import html
import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from fsnet_lite.support.listing import folder_of, name_of
from fsnet_lite.support.text import read_start
from fsnet_tf.data.files import names
from fsnet_tf.data.files.documents import xml_root
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.tree import Tree

_FILENAME = re.compile(r"<filename>([^<]+)</filename>")
_TRIED_IN_A_FOLDER = 5


def find_annotations(tree: Tree, finder: PictureFinder) -> list[str]:
    """A folder's first files tell whether it holds annotations, or XML of some other kind."""
    by_folder = defaultdict(list)
    for file in tree.candidates(".xml"):
        by_folder[folder_of(file)].append(file)

    def root_of(file: str) -> str | None:
        return xml_root(read_start(file))

    found = []
    for files in by_folder.values():
        tried = files[:_TRIED_IN_A_FOLDER]
        roots = list(map(root_of, tried))
        trail = tree.trail(files[0])
        is_expected = not trail or any(map(names.says_annotations, trail))
        is_broken = any(
            finder.knows(name_of(file)[:-4]) and (root is None or is_expected)
            for file, root in zip(tried, roots, strict=True)
        )
        if "annotation" in roots or is_broken:
            found += [
                f for f in files if finder.knows(name_of(f)[:-4]) or root_of(f) == "annotation"
            ]
    return found


def by_stated_name(
    orphans: Sequence[str], taken: Collection[str], finder: PictureFinder
) -> dict[str, str]:
    """Pairs annotations that have no namesake by their <filename>, where that is beyond doubt."""
    claims = defaultdict(list)
    for file in orphans:
        if stated := _FILENAME.search(read_start(file)):
            picture = finder.named(html.unescape(stated[1].strip()), file)
            if picture and picture not in taken:
                claims[picture].append(file)
    return {picture: files[0] for picture, files in claims.items() if len(files) == 1}
