"""Flags that are `Y` or blank, as CDISC and tick boxes leave them."""

from collections.abc import Collection

from elearn.features.values import YES_AND_NO, label_key
from elearn_service.tables.errors import unreadable
from elearn_service.tables.profile import Caution
from elearn_service.tables.wording import counted, quote, quote_all


def flag_caution(levels: Collection[str], n_blank: int) -> Caution | None:
    if not n_blank or len(levels) != 1 or label_key(level := min(levels)) not in {*YES_AND_NO, "x"}:
        return None
    message = (
        f"It is {quote(level)} or blank, and the blanks in {counted(n_blank, 'row')} were read as "
        "missing. If they mean no, upload the file with the column in `blank_means_no`."
    )
    return Caution(code="blank_flag", message=message)


def word_for_no(name: str, levels: Collection[str], codes: Collection[str]) -> str:
    """The flag's own, or the one that goes with its word for yes. `codes` are those for missing."""
    no = [level for level in levels if label_key(level) in YES_AND_NO.values()]
    yes = [level for level in levels if level not in no]
    if len(yes) > 1 or len(no) > 1 or codes:
        message = (
            f"{quote(name)} is in `blank_means_no`, but it is no flag of yes and blank: it holds "
            f"{quote_all([*levels, *codes])}. Fill its blanks in the file."
        )
        raise unreadable("not_a_flag", message, parameter="blank_means_no", column=name)
    if no or not yes:
        return no[0] if no else "N"
    word = YES_AND_NO.get(label_key(yes[0]), "no")
    return word.upper() if yes[0].isupper() else word.title() if yes[0][0].isupper() else word
