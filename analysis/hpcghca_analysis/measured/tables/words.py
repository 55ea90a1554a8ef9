"""What a heading says about its column."""

import math
import re
import unicodedata
from typing import NamedTuple

DEVIATIONS = {"sd", "std", "stdev", "stddev", "dev", "deviation"}
ERRORS = {"error", "errors", "err", "stderr", "sem", "se", "sigma", "uncertainty"}
MEANS = {"mean", "average", "avg"}
INTENSITIES = {"intensity", "intensities", "stimulus", "concentration", "dose"}
# A heading has the first role whose words it holds: "response error" is an error.
SURE_WORDS = {
    "error": ERRORS | {"sd", "std"},
    "condition": {"condition", "conditions", "group", "genotype"},
    "intensity": INTENSITIES,
    "response": {"response", "responses", "rate"},
}
# These count only where no heading has a sure word for the role.
LIKELY_WORDS = {
    "error": DEVIATIONS,
    "condition": {"treatment", "drug", "compound", "strain"},
    "intensity": INTENSITIES | {"conc", "doses", "concentrations", "stim"},
    "response": MEANS | {"resp"},
}
_NUMBERING = {"trial", "rep", "replicate", "repeat", "run", "y"}
# Names of single measurements and remarks on them. What these tell apart are replicates.
_BOOKKEEPING = _NUMBERING - {"y"} | {"id", "index", "cell", "well", "time", "no", "number", "order"}
_REMARKS = {"animal", "mouse", "rat", "fly", "subject", "sample", "neuron", "plate", "file", "row"}
_REMARKS |= {"note", "notes", "comment", "comments", "remark", "remarks", "date", "day", "session"}
_REMARKS |= {"experiment", "exp", "batch", "sweep", "recording", "unnamed"}
_SPREADS = {"ci", "conf", "cv", "var", "variance", "lower", "upper", "iqr", "ymin", "ymax"}
_SIZE_WORDS = {"n", "count", "replicates", "samples", "sample", "size", "obs", "cells", "of"}
_TOTALS = {"total", "tested", "exposed", "trials", "subjects", "animals"}
_OUTCOMES = {"responders", "responding", "responded", "affected", "successes", "failures"}
_OUTCOMES |= {"dead", "deaths", "killed", "alive", "survivors", "survived", "correct", "hits"}
_BRACKETS = r"\(.*?\)|\[.*?\]"


class Role(NamedTuple):
    name: str = ""
    is_sure: bool = False


class Logarithm(NamedTuple):
    """The intensity is base^(factor · value)."""

    base: float
    factor: float = 1

    def __str__(self) -> str:
        power = {1: "x", -1: "(-x)", 0.1: "(x/10)"}[self.factor]
        return f"{'e' if self.base == math.e else f'{self.base:g}'}^{power}"


LOGARITHMS = {
    "10": Logarithm(10),
    "e": Logarithm(math.e),
    "db": Logarithm(10, 0.1),
    "2": Logarithm(2),
    "-10": Logarithm(10, -1),
    "none": None,
}


def _spaced(heading: str) -> str:
    """S.E.M. is one word, but R writes a dot for each space or bracket."""
    plain = unicodedata.normalize("NFKC", heading)
    plain = re.sub(r"(?i)(?<![a-z])([a-z])\.(?=[a-z](?![a-z]))", r"\1", plain).replace(".", " ")
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()


def _words(heading: str) -> set[str]:
    return set(re.findall("[a-z]+", _spaced(without_units(heading))))


def without_units(heading: str) -> str:
    return re.sub(_BRACKETS, "", heading).strip()


def role(heading: str) -> Role:
    words = _words(heading)
    for name, known in SURE_WORDS.items():
        if words & known:
            return Role(name, True)
    if logarithm(heading):  # logconc, or log(dose)
        inner = re.findall("[a-z]+", _spaced(heading))
        words |= {re.sub("^(log|lg|ln|p)|log$", "", word) for word in inner}
    return Role(next((name for name, known in LIKELY_WORDS.items() if words & known), ""))


def logarithm(heading: str) -> Logarithm | None:
    """A plain `log` has base 10, as in pharmacology."""
    text, known = _spaced(heading), "|".join(LIKELY_WORDS["intensity"])
    if re.search(r"(?<![a-z])(d ?b([amv]|spl|hl|fs)?|decibels?)(?![a-z])", text):
        return LOGARITHMS["db"]
    # pDose and pCa, but not the units pM and pA.
    if re.match(r"p(?![AMWNSVFLJ]\b)[A-Z\[(]", heading) or re.match(rf"p[ _]?({known})", text):
        return LOGARITHMS["-10"]
    start, end = rf"(?:(?<![a-z])|{known})", rf"(?=[^a-z]|$|{known})"
    found = re.search(rf"{start}(log|lg{end}|ln{end}|10 ?\^ ?x)[ _]?(\d+|e(?![a-z]))?", text)
    if not found:
        return None
    is_natural = found[1] == "ln" or found[2] == "e" or "natural" in text
    is_negative = re.search(r"((?<![a-z0-9])-|(neg|negative|minus)[ _]?)(log|lg|ln)", text)
    base = math.e if is_natural else float(found[2]) if found[2] in ("2", "3", "4", "5") else 10
    return Logarithm(base, -1 if is_negative else 1)


def is_deviation(heading: str) -> bool:
    """Whether the heading names the scatter of single measurements, not the error of their mean."""
    return bool(_words(heading) & DEVIATIONS) and not _words(heading) & ERRORS


def is_count(heading: str) -> bool:
    return bool(
        re.search(
            r"(?<![a-z0-9])(n|replicates|samples|sample size)(?![a-z0-9])|^count$",
            _spaced(without_units(heading)),
        )
    )


def is_total(heading: str) -> bool:
    return (is_count(heading) or bool(_words(heading) & _TOTALS)) and not is_outcome(heading)


def is_outcome(heading: str) -> bool:
    """Whether the heading names an all-or-none outcome, so that whole numbers are counts."""
    return bool(_words(heading) & _OUTCOMES)


def is_mean(heading: str) -> bool:
    return bool(_words(heading) & MEANS)


def is_unit(heading: str) -> bool:
    return bool(_words(heading) & {"unit", "units"}) and not _words(heading) & _BOOKKEEPING


def is_statistic(heading: str) -> bool:
    """Whether the heading names a summary of responses, such as their number or a limit."""
    is_size = is_count(heading) and _words(heading) <= _SIZE_WORDS
    return is_size or bool(_words(heading) & _SPREADS)


def is_bookkeeping(heading: str) -> bool:
    return _words(heading) <= _BOOKKEEPING and bool(_words(heading)) and not number_in(heading)


def is_remark(heading: str) -> bool:
    """Whether the heading is bookkeeping. Beside a named response even `Mouse` is."""
    return bool(_words(heading)) and _words(heading) <= _BOOKKEEPING | _REMARKS


def is_about(heading: str, other: str) -> bool:
    """Whether an error's heading names the other column, as `Dose SD` does."""
    own = _words(heading) - ERRORS - DEVIATIONS - {"standard", "of"}
    return bool(own) and own <= _words(other)


def number_in(heading: str) -> re.Match[str] | None:
    """The 2 of `Control 2 (Hz)`, with what joins it to the name."""
    return re.search(rf"[\s_#.-]*(?<![\d.,])(\d{{1,3}})(?=\s*({_BRACKETS})?$)", heading)


def is_subheading(heading: str) -> bool:
    """Whether the text tells apart the columns under one heading, as Mean, SD, N or Rep 1 do."""
    return bool(heading) and not without_units(subject(heading)) and bool(_words(heading))


def subject(heading: str) -> str:
    """What was measured: the heading less `mean`, `SD`, `N`, `trial 2` and the like."""
    numbered = rf"(?<![a-z])({'|'.join(_NUMBERING)})[\s_#.-]*\d+"
    statistic = "|".join(
        MEANS | DEVIATIONS | ERRORS | {"n", "count", "standard", r"s\.e\.m", r"s\.[de]"}
    )
    rest = re.sub(rf"(?i){numbered}|(?<![a-z0-9])({statistic})(?![a-z0-9])\.?", "", heading)
    if role(rest).name == "response" and len(_words(rest)) == 1 and (number := number_in(rest)):
        rest = rest[: number.start()] + rest[number.end() :]
    return " ".join(re.sub(r"\(\s*\)", "", rest).split()).strip("_:,. ")
