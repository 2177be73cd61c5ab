"""Lists, a page at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, Field
from sqlalchemy import Select
from sqlalchemy.orm import InstrumentedAttribute, Session

from elearn_service.runtime.identifiers import Identifier

Item = TypeVar("Item")
Row = TypeVar("Row")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next_cursor: str | None = Field(description="The next page's `cursor`; null on the last page.")

    @classmethod
    def model_parametrized_name(cls, params: tuple[Any, ...]) -> str:
        return f"{params[0].__name__}Page"


@dataclass
class PageRequest:
    cursor: Annotated[Identifier | None, Query(description="A page's `next_cursor`.")] = None
    limit: Annotated[int, Query(ge=1, le=1000)] = 100


PageDep = Annotated[PageRequest, Depends()]


def read_page(
    session: Session,
    query: Select[Row],
    key: InstrumentedAttribute[str],
    request: PageRequest,
    describe: Callable[[Row], Item],
    *,
    descending: bool = True,
) -> Page[Item]:
    """Page by a unique key, so that a row added or deleted meanwhile shifts no other."""
    if request.cursor is not None:
        query = query.where(key < request.cursor if descending else key > request.cursor)
    query = query.order_by(key.desc() if descending else key).limit(request.limit + 1)
    rows = session.scalars(query).all()
    shown = rows[: request.limit]
    cursor = getattr(shown[-1], key.key) if len(rows) > len(shown) else None
    return Page(items=[describe(row) for row in shown], next_cursor=cursor)
