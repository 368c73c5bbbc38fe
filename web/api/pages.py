"""Lists come as {"items", "count"}, by `limit` and `offset`."""

from ninja import Schema
from ninja.pagination import LimitOffsetPagination
from pydantic import Field


class Pages(LimitOffsetPagination):
    class Input(Schema):
        limit: int = Field(100, ge=1, le=10_000)
        offset: int = Field(0, ge=0, lt=1 << 31)
