"""What a request may hold."""

from typing import Annotated, Literal, TypeVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from gaitd.recognition.corrections import MOST_AT_ONCE

MOST_RECORDINGS = 200
_LONGEST_TEXT = 1000

_Id = Annotated[int, Field(gt=0, lt=2**63)]  # what SQLite can hold


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Person(Body):
    name: str


class Renaming(Person):
    new_name: str


class Merging(Person):
    into: str


class Enrolling(Person):
    source: str
    seconds: float | None = Field(None, gt=0)
    ask: bool = False  # a program that cannot answer must still get its walk stored


class Answering(Person):
    number: int


class Correcting(Body):
    walks: list[Annotated[str, Field(min_length=1, max_length=64)]] = Field(min_length=1, max_length=MOST_AT_ONCE)
    name: str | None  # no default: "nobody enrolled" must be said


class Recordings(Body):
    ids: list[_Id] = Field(min_length=1, max_length=MOST_RECORDINGS)


class SourceName(Body):
    name: str


class NewPhone(SourceName):
    address: str


class Keys(Body):
    keys: dict[str, str] = {}  # as typed; an empty one is taken out


class NewSource(Keys):
    common: dict[Literal["name", "sensor", "zone"], str]
    driver: str


class SourceChange(SourceName, Keys):
    common: dict[Literal["name", "sensor", "zone"], str] = {}


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid", str_max_length=_LONGEST_TEXT)


class NameQuery(Query):
    name: str


class HistoryQuery(Query):
    before: AwareDatetime | None = None
    person: str | None = None
    place: str | None = None


B = TypeVar("B", bound=Body)
Q = TypeVar("Q", bound=Query)
