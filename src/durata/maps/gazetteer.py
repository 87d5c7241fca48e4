"""The areas of one layer as one of its fields names them, to be looked up by name."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from durata.core.place_names import place_key
from durata.maps.reading import Feature, fields_of

_CODE = re.compile(r"-?\d+(\.\d+)?")
_WITH_STATE = re.compile(r"(.+)[,(]([^,()]+)\)?")


@dataclass(frozen=True, eq=False)
class Place:
    name: str
    features: list[Feature]

    def lies_in(self, states: Sequence[str]) -> bool:
        """Whether any of its fields names one of them."""
        values = {key_of(value) for each in self.features for value in each.fields.values()}
        return not values.isdisjoint(map(key_of, states))


@lru_cache(2**16)
def key_of(name: str) -> str:
    """A code is the same with leading zeros as without."""
    return repr(float(name)) if is_code(name) else place_key(name)


def is_code(name: str) -> bool:
    return bool(_CODE.fullmatch(name.strip()))


def name_and_state(label: str) -> tuple[str, str]:
    """Of 'Bilaspur, Chhattisgarh' or 'Bilaspur (Chhattisgarh)'. Otherwise the state is empty."""
    parts = _WITH_STATE.fullmatch(label)
    return (parts[1], parts[2]) if parts else (label, "")


@dataclass(frozen=True, eq=False)
class Gazetteer:
    layer: list[Feature]
    field: str

    @cached_property
    def by_key(self) -> dict[str, list[Feature]]:
        found = defaultdict(list)
        for feature in self.layer:
            found[key_of(feature.fields.get(self.field, ""))].append(feature)
        return dict(found)

    @cached_property
    def places(self) -> dict[str, list[Place]]:
        """By the key of their name, which several may share. Each has a name of its own."""
        found, seen = defaultdict(list), Counter[str]()
        for key, features in self.by_key.items():
            parts = self._parted(features)
            for part in parts:
                state = part[0].fields.get(self._state_field) if len(parts) > 1 else None
                name = ", ".join(filter(None, [part[0].fields.get(self.field, "Unnamed"), state]))
                seen[name] += 1
                found[key].append(Place(name + f" #{seen[name]}" * (seen[name] > 1), part))
        return dict(found)

    def find(self, label: str) -> list[Place]:
        """All that it could mean. A state that is given must agree."""
        if whole := key_of(label) and self.places.get(key_of(label)):
            return whole
        name, state = name_and_state(label)
        named = self.places.get(key_of(name), []) if key_of(name) and key_of(state) else []
        return [place for place in named if place.lies_in([state])]

    def _parted(self, features: list[Feature]) -> list[list[Feature]]:
        """Namesakes are one place only if their other fields say so, as those of islands do."""
        if len(features) == 1 or (self._unites and self.field in features[0].fields):
            return [features]
        parts = defaultdict(list)
        for feature in features:
            words = [feature.fields.get(field) for field in self._word_fields]
            parts[tuple(words) if any(words) else feature].append(feature)
        return list(parts.values())

    @cached_property
    def _values(self) -> dict[str, set[str]]:
        """The distinct values of each other field."""
        others = (field for field in fields_of(self.layer) if field != self.field)
        return {field: {each.fields.get(field, "") for each in self.layer} for field in others}

    @cached_property
    def _word_fields(self) -> list[str]:
        """Those that hold more than numbers, and tell some features apart."""
        return [
            field
            for field, values in self._values.items()
            if len(values) > 1 and not all(is_code(value) for value in values if value)
        ]

    @cached_property
    def _unites(self) -> bool:
        """Whether this field names wider units, as the state does in a map of districts."""
        names = len(self.by_key)
        is_finer = (len(self._values[field]) > names for field in self._word_fields)
        repeated = sum(len(features) > 1 for features in self.by_key.values())
        return 2 * repeated > names and any(is_finer)

    @cached_property
    def _state_field(self) -> str:
        """The coarsest field of words that tells most namesakes apart, or failing that of codes."""

        def merit(field: str) -> tuple[int, ...]:
            pairs = {(each.fields.get(self.field), each.fields.get(field)) for each in self.layer}
            has_digits = any(map(str.isdigit, "".join(self._values[field])))
            names = {name for name, _ in pairs}
            return len(pairs) > len(names), not has_digits, len(pairs), -len(self._values[field])

        return max(self._values, key=merit, default="")
