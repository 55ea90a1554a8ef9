"""How a parameter is declared. Its flag, its key, its refusals and its place in files follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

from hpcghca.errors import InputError, naming
from hpcghca.inputs.values import choice, number_list, plain, switch, word_list
from hpcghca.model.start import GRID, NETWORK

LIST = "LIST"
TOPICS = FIRST, MODEL, LENGTHS, RECORDS, NETWORKS, READING, JOBS = (
    "For a first run",
    "The model",
    "Sizes and errors",
    "What else to record",
    "Networks",
    "How to read a network's file",
    "Long jobs",
)


class Form(NamedTuple):
    """How a value is typed."""

    metavar: str  # its placeholder in the help. A LIST takes several values, and a switch has none
    reader: Callable[..., Any]
    limits: tuple[Any, ...] = ()  # a LIST without any holds words
    words: Mapping[str, Any] = MappingProxyType({})  # that stand for values beyond the limits
    takes_objects: bool = False  # such as arrays, which then stay as they are

    def read(self, value: Any) -> Any:
        value = value if self.takes_objects else plain(value)
        if self.words and (word := str(value).strip().lower()) in self.words:
            return self.words[word]
        if self.metavar == LIST and self.limits:
            return number_list(value, self.reader, *self.limits)
        if self.metavar == LIST:
            return word_list(value, self.reader)
        return self.reader(value, *self.limits)


SWITCH = Form("", switch)


def one_of(*words: str) -> Form:
    return Form("|".join(words), choice, words)


class Axis(NamedTuple):
    """A parameter's coordinate in result files, and its names in pictures."""

    units: str
    long_name: str  # in which {geometry.…} is filled in
    symbol: str = ""  # in TeX
    label: str = ""
    follows: str = ""  # the axis whose values decide its own; it is then no axis itself
    is_optional: bool = False  # so that it is a dimension only where it has several values


@dataclass(frozen=True)
class Parameter:
    form: Form
    default: Any  # as it would be typed, or a dict of such by --dimensions; None if there is none
    help: str
    medium: str = ""  # to which it is confined
    command: str = ""  # to which it is confined, if its class serves both
    instead_of: str = ""  # a parameter that it excludes
    counterpart: str = ""  # what the other command has in its place
    axis: Axis | None = None
    stored_as: str = ""  # the name of its attribute or coordinate in result files
    on_networks: Form | None = None  # if it has other limits there
    topic: str = ""  # its heading in the help, if not that of its medium
    aliases: tuple[str, ...] = ()
    name: str = ""

    @property
    def flag(self) -> str:
        return flag(self.name)

    @property
    def is_swept(self) -> bool:
        return bool(self.axis and not self.axis.follows)

    @property
    def is_optional_axis(self) -> bool:
        return bool(self.axis and self.axis.is_optional)

    def read(self, value: Any, origin: str = "", medium: str = GRID) -> Any:
        form = self.on_networks if medium == NETWORK and self.on_networks else self.form
        with naming(origin or self.flag):
            return None if value is None else form.read(value)

    def read_default(self, dimensions: int = 1) -> Any:
        return self.read(
            self.default[dimensions] if isinstance(self.default, dict) else self.default
        )

    def is_default(self, value: Any) -> bool:
        try:
            return self.default is not None and self.read(value) == self.read_default()
        except InputError:
            return False


def parameter(form: Form, default: Any = None, **more: Any) -> Any:
    """A declaration, typed so that it can stand as the default of a dataclass's field."""
    return Parameter(form, default, **more)


def flag(name: str) -> str:
    return ("-" if len(name) == 1 else "--") + name.replace("_", "-")


class Declared:
    """The base of dataclasses that declare parameters. Those with an annotation are fields too."""

    PARAMETERS: ClassVar[dict[str, Parameter]] = {}

    def __init_subclass__(cls) -> None:
        bases = [base.PARAMETERS for base in cls.__bases__ if issubclass(base, Declared)]
        cls.PARAMETERS = {name: x for each in reversed(bases) for name, x in each.items()}
        for name, declared in list(vars(cls).items()):
            if isinstance(declared, Parameter):
                cls.PARAMETERS[name] = declared = replace(declared, name=name)
                delattr(cls, name)
                if name in cls.__annotations__:
                    setattr(cls, name, field(default_factory=declared.read_default))
