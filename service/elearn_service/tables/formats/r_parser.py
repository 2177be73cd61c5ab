"""rdata's parser, taught the objects that it lacks. A table may be saved beside any of them.

The layout of each is in "Serialization Formats" of R Internals, and in R's `serialize.c`.
"""

import re
from collections import defaultdict
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import BYTECODE_SPECIAL_SET, Parser, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from elearn_service.tables.errors import unsupported

HEADER = re.compile(rb"(?:RD[ABX][23]\r?\n)?([ABX])\r?\n")

_PAIRLIST, _WEAK_REFERENCE, _RAW = 2, 23, 24
_CONSTANTS = {250, 252}  # the base namespace, and the value of an unbound name
_NAMED_ENVIRONMENTS = {247, 248}  # one that a hook restores, and a package
_HAS_ATTRIBUTES = 1 << 9


def parse(content: bytes) -> RData:
    """Whatever cannot be a column comes back as R's `NULL`. Nothing is evaluated."""
    if not (header := HEADER.match(content)):
        raise unsupported("not saved by R")
    parser = _PARSERS[header[1]](
        memoryview(content)[header.end() :], expand_altrep=True, altrep_constructor_dict=_EXPANDERS
    )
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed


class _Complete(Parser):
    _peeked: int | None = None

    def parse_int(self) -> int:
        number, self._peeked = self._peeked, None
        return super().parse_int() if number is None else number

    def parse_R_object(  # noqa: N802
        self,
        reference_list: list[RObject] | None = None,
        bytecode_rep_list: list[RObject | None] | None = None,
        info_int: int | None = None,
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        if info_int == RObjectType.BCODE.value:  # a promise, within a function's bytecode
            self._parse_bytecode(references, bytecode_rep_list)
            return _null()
        if info_int is not None and RObjectType(info_int) in BYTECODE_SPECIAL_SET:
            return self._call(info_int, references)
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind == _PAIRLIST:
            return self._pairlist(flags, references)
        if kind not in {_RAW, _WEAK_REFERENCE, *_CONSTANTS, *_NAMED_ENVIRONMENTS}:
            self._peeked = flags
            return super().parse_R_object(references)
        skipped = _null()
        if kind == _RAW:
            self.skip_bytes(self.parse_int())
        elif kind in _NAMED_ENVIRONMENTS:
            self.parse_int()  # always 0
            self._parse_vector_value(references)
        if kind == _WEAK_REFERENCE or kind in _NAMED_ENVIRONMENTS:
            references.append(skipped)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return skipped

    def skip_bytes(self, count: int) -> None:
        self.parse_string(count)

    def _call(self, kind: int, references: list[RObject]) -> RObject:
        """Skips a call among the constants of bytecode, which has a layout of its own."""
        if kind in (RObjectType.BCREPREF.value, RObjectType.BCREPDEF.value):
            self.parse_int()  # its place among the repeated calls
        if kind == RObjectType.BCREPDEF.value:
            kind = self.parse_int()
        if kind != RObjectType.BCREPREF.value:
            if kind in (RObjectType.ATTRLANG.value, RObjectType.ATTRLIST.value):
                self.parse_R_object(references)
            self.parse_R_object(references)  # its tag
            for _ in ("first", "rest"):
                self.parse_R_object(references, info_int=self.parse_int())
        return _null()

    def _pairlist(self, flags: int, references: list[RObject]) -> RObject:
        """In a loop, since a workspace may hold more objects than Python can recurse over."""
        links = []
        while flags & 0xFF == _PAIRLIST:
            info = parse_r_object_info(flags)
            attributes = self.parse_R_object(references) if info.attributes else None
            tag = self.parse_R_object(references) if info.tag else None
            links.append(RObject(info, self.parse_R_object(references), attributes, tag))
            flags = self.parse_int()
        self._peeked = flags
        rest = self.parse_R_object(references)
        for link in reversed(links):
            link.value, rest = (link.value, rest), link
        return rest


class _Text(_Complete, ParserASCII):
    def skip_bytes(self, count: int) -> None:
        for _ in range(count):
            self._readline()


class _Native(_Complete, ParserBinary):
    pass


class _Portable(_Complete, ParserXDR):
    pass


def _info(kind: RObjectType) -> RObjectInfo:
    return RObjectInfo(kind, object=False, attributes=False, tag=False, gp=0, reference=0)


def _null() -> RObject:
    return RObject(_info(RObjectType.NIL), None, None)


def _sequence(state: RObject) -> tuple[RObjectInfo, Any]:
    """rdata's own cuts a falling sequence, such as `10:1`, two short."""
    length, start, step = state.value
    return _info(RObjectType.INT), int(start) + int(step) * np.arange(int(length))


def _numbers_as_text(state: RObject) -> tuple[RObjectInfo, Any]:
    """`as.character(numbers)`, where rdata's own would spell out `NA` and round to no digits."""
    numbers = np.ma.masked_invalid(state.value[0].value).tolist()
    texts = (None if each is None else f"{each:.15g}".encode() for each in numbers)
    return _info(RObjectType.STR), [RObject(_info(RObjectType.CHAR), each, None) for each in texts]


_PARSERS: dict[bytes, type[_Text | _Native | _Portable]] = {
    b"A": _Text,
    b"B": _Native,
    b"X": _Portable,
}
# For R's compact forms of vectors. A package may add its own, which only it can expand.
_EXPANDERS = defaultdict(
    lambda: lambda state: (_info(RObjectType.NIL), None),
    DEFAULT_ALTREP_MAP,
) | {
    b"compact_intseq": _sequence,
    b"deferred_string": _numbers_as_text,
    b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
}
