"""Labels that are probably another label, mistyped or with something stuck to it."""

import html
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping

from elearn.features.values import label_key

# HTML and Markdown; a workbook's _x000D_, a spelled-out \t, and a terminal's colours.
_MARKUP = re.compile(
    r"</?[a-zA-Z][^<>]*>|<!--|\*\*|`|(?<=\])\(http[^()]*\)"
    r"|_x00[01][0-9a-fA-F]_|\\[tnr]|\x1b\[[0-9;]*m"
)
_ENTITY = re.compile(r"&(?:[a-zA-Z]+|#[0-9]+|#x[0-9a-fA-F]+);")
_WRAPPING = "*_`'\"\u2018\u2019\u201c\u201d "
_RARE = 0.1  # of the rows of the label that it is held against
_FEW_ROWS = 3
_SHORTEST_WORD = 5  # below it, one letter tells real labels apart, as in Stage II and Stage III
_MOST_COMPARED = 50


def similar_labels(counts: Mapping[str, int]) -> list[list[str]]:
    """Groups of labels that may mean one thing, commonest first, from each one's rows."""
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    for text in sorted(counts, key=lambda each: (-counts[each], each)):
        alike[_core(text)].setdefault(label_key(text), text)
    groups = [list(each.values()) for each in alike.values()]
    if len(groups) <= _MOST_COMPARED:
        groups = _with_slips_joined(groups, counts)
    return [group for group in groups if len(group) > 1]


def marked_labels(counts: Mapping[str, int]) -> list[str]:
    """Labels with a tab, a line break, markup or an invisible character that most others lack."""
    marked = [text for text in counts if _plain(text) != text]
    return marked if 2 * sum(map(counts.__getitem__, marked)) < sum(counts.values()) else []


def _with_slips_joined(groups: list[list[str]], counts: Mapping[str, int]) -> list[list[str]]:
    kept: list[list[str]] = []
    for group in groups:
        rare = group[0]
        common = (each for each in kept if counts[rare] <= min(_FEW_ROWS, _RARE * counts[each[0]]))
        if (meant := next((each for each in common if _is_slip(rare, each[0])), None)) is None:
            kept.append(group)
        else:
            meant += group
    return kept


def _plain(text: str) -> str:
    """With a space for markup and for each character that cannot be seen."""
    text = _ENTITY.sub(lambda found: html.unescape(found[0]), _MARKUP.sub(" ", text))
    if text.isprintable():
        return text
    # Persian and Indic scripts spell with the two joiners.
    return "".join(
        " "
        if unicodedata.category(each) in ("Cc", "Cf", "Zl", "Zp") and each not in "\u200c\u200d"
        else each
        for each in text
    )


def _core(text: str) -> str:
    """What `Drug A`, `Drug-A.` and `<b>Drug A</b>` share."""
    key = label_key(unicodedata.normalize("NFKC", _plain(text))).rstrip(".,;")
    key = key.strip(_WRAPPING) or key
    if not any(map(str.isdigit, key)):
        key = key[:1] + key[1:-1].replace("-", "").replace("_", "") + key[1:][-1:]
    return "".join(filter(str.isprintable, key)).replace(" ", "")


def _is_slip(rare: str, common: str) -> bool:
    """Whether one long word is one keystroke off."""
    words, meant = label_key(rare).split(), label_key(common).split()
    if len(words) != len(meant):
        return False
    pairs = [(word, other) for word, other in zip(words, meant, strict=True) if word != other]
    if len(pairs) != 1:
        return False
    [(word, other)] = pairs
    return len(other) >= _SHORTEST_WORD and other.isalpha() and _is_one_edit(word, other)


def _is_one_edit(first: str, second: str) -> bool:
    """A letter added, dropped or changed, or two neighbours swapped."""
    pairs = enumerate(zip(first, second, strict=False))
    at = next((at for at, (a, b) in pairs if a != b), min(len(first), len(second)))
    first, second = first[at:], second[at:]
    is_swap = first[:2] == second[:2][::-1] and first[2:] == second[2:]
    return is_swap or first[1:] in (second, second[1:]) or first == second[1:]
