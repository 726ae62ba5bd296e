"""Who may use each link, by its list of uses or modes, and else by its type."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from cro_core import InputError
from esndp_problem.files.directions import LinkRows
from esndp_problem.files.road_types import bars_cars
from esndp_problem.files.tables.columns import plain_key
from esndp_problem.files.tables.numbers import MISSING
from esndp_problem.model.arrays import Flags, Texts
from esndp_problem.model.notices import breakdown, count, warn
from esndp_problem.model.settings import NetworkSettings

_ClassUses: TypeAlias = Mapping[str, Sequence[str]]

_CARS = (
    "all auto autos automobile car cars c sov drive da drive_alone passenger passenger_car "
    "motorcar motor_vehicle vehicle vehicles pkw kfz"
)
_OTHERS = (
    r"[wbt]|walk\w*|foot|ped\w*|bik\w+|(bi)?cycl\w*|bus\w*|coach|transit|tram|\w*rail|lrt|train|metro"
    r"|ferry|taxi|\w*trucks?|hgv|freight|hov\S*|motorcycles?|shoulder|parking|no_access|none"
)
_EVERYONE = ("all", "motor_vehicle", "vehicle", "vehicles")
_MOST_LETTERS = 10  # In a word that has one for each mode.
_USUAL_LETTERS = "ctwb"  # Car, transit, walk and bicycle.
_LAST_RESORTS = ("a", "p")  # Emme's auto and Visum's Pkw, if no link has any other use for cars.


def _words(text: str) -> list[str]:
    """GMNS writes none for no use at all, whereas Python writes None for an empty cell."""
    words = re.findall(r"[^\s,;|/+\[\]'\"]+", text)
    return [word for word in words if word in ("none", "NONE") or word.lower() not in MISSING]


class _Vocabulary:
    """The uses of one table. Codes of one letter keep their case, as AequilibraE's do."""

    def __init__(
        self, texts: Iterable[str], defined: Mapping[str, str], extra: Iterable[str]
    ) -> None:
        self._letters = {name for name in defined if len(name) == 1}
        self._defined = {self._key(name): _words(meaning) for name, meaning in defined.items()}
        self._cars = (set(_CARS.split()) - self._letters) | set(map(self._key, extra))
        for _ in self._defined:  # Groups may hold groups.
            self._cars |= {name for name, words in self._defined.items() if self._any_car(words)}
        if not self._cars & self._letters:
            self._cars.add("c")
        words = {word for text in texts for word in _words(text)}
        self._is_lettered = all(self._could_be_letters(word) for word in words)
        self._used = {use.lower() for word in words for use in self.uses(word)}

    def _key(self, word: str) -> str:
        return word if word in self._letters else word.lower()

    def _any_car(self, words: Iterable[str]) -> bool:
        return any(self._key(word) in self._cars for word in words)

    def _is_known(self, word: str) -> bool:
        key = self._key(word)
        return key in self._cars or key in self._defined or bool(re.fullmatch(_OTHERS, key.lower()))

    def _could_be_letters(self, word: str) -> bool:
        is_distinct = word.isalpha() and len(set(map(self._key, word))) == len(word)
        return is_distinct and (len(word) < 3 or not self._is_known(word))

    def uses(self, text: str) -> list[str]:
        """A cell's uses. A word such as "ct" may hold a letter for each."""
        uses: list[str] = []
        for word in _words(text):
            is_spelt = not self._is_known(word) and (
                self._is_lettered or set(word) <= self._letters | set(_USUAL_LETTERS)
            )
            uses += word if is_spelt else [word]
        return uses

    def lets_cars_in(self, text: str) -> bool:
        return self._any_car(self.uses(text))

    def admits(self, text: str, wanted: Iterable[str]) -> bool:
        """Whether a cell has one of these uses, or a group that holds one."""
        keys = set(map(self._key, wanted))
        for _ in self._defined:
            keys |= {n for n, words in self._defined.items() if keys & set(map(self._key, words))}
        return any(self._key(use) in keys for use in (*self.uses(text), *_words(text)))

    def unknown(self, text: str) -> list[str]:
        return [use for use in self.uses(text) if not self._is_known(use)]

    def guess_car(self) -> str | None:
        guess = next((letter for letter in _LAST_RESORTS if letter in self._used), None)
        self._cars |= {guess, guess.upper()} if guess else set()
        return guess


def _by_class(
    vocabulary: _Vocabulary, for_cars: dict[str, bool], name: str, listed: Sequence[str]
) -> dict[str, bool]:
    """A class has the uses that it lists; or else its name, if any link has that; or the cars'."""
    singular = name.removesuffix("s")
    wanted = listed or ([] if vocabulary.lets_cars_in(name) else [name, singular, singular + "s"])
    if any(vocabulary.admits(text, wanted) for text in for_cars):
        return {text: vocabulary.admits(text, (*wanted, *_EVERYONE)) for text in for_cars}
    if listed:
        raise InputError(
            f"The class '{name}' has the uses {', '.join(listed)}, and no link lists any of them. "
            "Correct them, or leave them out to let it go where cars may."
        )
    return for_cars


def open_to_cars(texts: Texts, defined: Mapping[str, str], settings: NetworkSettings) -> Flags:
    """A text that states no use bars nobody."""
    vocabulary = _Vocabulary(set(texts), defined, settings.car_uses)
    verdicts = {text: not _words(text) or vocabulary.lets_cars_in(text) for text in set(texts)}
    return np.array([verdicts[text] for text in texts], bool)


def _by_uses(
    rows: LinkRows, defined: Mapping[str, str], settings: NetworkSettings, class_uses: _ClassUses
) -> tuple[dict[str, bool], dict[str, dict[str, bool]]]:
    """For each text that states uses: whether cars or any class are among them, and each class."""
    texts, source, title = rows.texts("uses"), rows.table.source, rows.title("uses")
    stated = {text for text in set(texts) if _words(text)}
    vocabulary = _Vocabulary(stated, defined, settings.car_uses)
    remedy = "List the uses that are cars as car_uses under [network] (--car-use)."
    if stated and not any(map(vocabulary.lets_cars_in, stated)):
        if guess := vocabulary.guess_car():
            warn(f"{source}: '{guess}' in {title} is taken to mean cars. {remedy}")
        elif plain_key(title) in ("mode", "modes") and all(map(vocabulary.unknown, stated)):
            warn(f"{source}: {title} is ignored, as no use in it is understood. {remedy}")
            return {}, {}
    for_cars = {text: vocabulary.lets_cars_in(text) for text in stated}
    by_class = {
        name: _by_class(vocabulary, for_cars, name, own) for name, own in class_uses.items()
    }
    verdicts = {text: any(own[text] for own in (for_cars, *by_class.values())) for text in stated}
    unknown = {text: vocabulary.unknown(text) for text in stated if not verdicts[text]}
    if unclear := [uses for text in texts if (uses := unknown.get(text))]:
        named = breakdown(f"'{use}'" for uses in unclear for use in uses)
        warn(
            f"{source}: {title} closes {count(len(unclear), 'link')} with uses that are not "
            f"understood ({named}). {remedy}"
        )
    return verdicts, by_class


def closures(
    rows: LinkRows,
    kinds: Texts,
    defined: Mapping[str, str],
    settings: NetworkSettings,
    class_uses: _ClassUses,
) -> tuple[Texts, dict[str, Flags]]:
    """For each link, why nobody may use it, or nothing. And by class, the others that bar it."""
    verdicts, by_class = _by_uses(rows, defined, settings, class_uses)
    opened = {plain_key(name) for name in (*settings.car_uses, *settings.defaults)}
    present = {plain_key(word) for text in {*verdicts, *kinds} for word in (text, *_words(text))}
    present |= {letter for word in present if len(word) < _MOST_LETTERS for letter in word}
    if idle := [
        use for use in settings.car_uses if plain_key(use) not in present and use not in defined
    ]:
        warn(f"car_uses has no effect for '{idle[0]}', since no link has that use or type.")
    is_osm = plain_key(rows.title("type")) == "highway"
    barred = {k for k in set(kinds) if bars_cars(k, is_osm) and plain_key(k) not in opened}
    by_uses = f"no cars in {rows.title('uses')}"
    reasons = [
        ("" if verdicts[text] else by_uses)
        if text in verdicts
        else f"type {kind}" * (kind in barred)
        for text, kind in zip(rows.texts("uses"), kinds, strict=True)
    ]
    bars = {
        name: np.array([verdicts.get(text, False) and not own[text] for text in rows.texts("uses")])
        for name, own in by_class.items()
    }
    return np.array(reasons, object), bars
