"""Finds each `facing` in a text. It is a direction in the world, so it must be turned with its obstacle."""

from twin.io.text import Step, Text


def facings_in(text: Text) -> dict[tuple[Step, ...], int]:
    """For the path of each `facing`, the index of the obstacle whose holes it chooses.

    Args:
        text: a scenario's. It may have mistakes.
    """
    obstacles = text.get(("cell", "obstacles"))
    count = len(obstacles) if isinstance(obstacles, list) else 0
    indices = {str(text.get(("cell", "obstacles", index, "name"))).strip(): index for index in range(count)}

    selections: list[tuple[Step, ...]] = []
    for role in ("bolts", "nuts"):
        given = text.get(("task", role))
        if isinstance(given, list):
            selections += [("task", role, index) for index in range(len(given))]
        else:
            selections.append(("task", role))

    facings = {}
    for path in selections:
        name = str(text.get((*path, "holes_of"))).strip()
        if name in indices and text.get((*path, "facing")) is not None:
            facings[*path, "facing"] = indices[name]
    return facings
