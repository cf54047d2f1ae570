"""Finding the elements that users name."""

from collections.abc import Sequence

from profiles.names import fold
from rhc.text import suggest
from sim.errors import ScenarioError


class Names:
    """Finds an element by its id as written, or else by any spelling that only it has."""

    def __init__(self, noun: str, ids: Sequence[str], *aliases: Sequence[str]) -> None:
        self.noun, self.ids = noun, ids
        self._exact = {id_: index for index, id_ in enumerate(ids)}
        self._loose: dict[str, int | None] = {}
        for spellings in reversed((ids, *aliases)):
            found: dict[str, int | None] = {}
            for index, spelling in enumerate(map(fold, spellings)):
                found[spelling] = None if spelling in found else index
            self._loose |= found
        self._loose.pop("", None)

    def get(self, name: str) -> int | None:
        return self._exact.get(name, self._loose.get(fold(name)))

    def find(self, name: str, place: str) -> int:
        index = self.get(name)
        if index is None:
            raise ScenarioError(
                f'{place}: the grid has no {self.noun} "{name}"; {suggest(name, self.ids)}'
            )
        return index
