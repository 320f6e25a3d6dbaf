"""A pallet as a pattern: where its boxes and slip sheets lie, and the way in for each box."""

from math import remainder
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from planners.search.pallet_loading.stacking import Stack, has_neighbours, plan_stack
from planners.search.pallet_loading.wording import doubts_about
from planners.tasks.motion.stops import Via
from twin.arrays import Points, Transform
from twin.description.fields import Gap, Model, Size, at_most
from twin.description.framed import EACH
from twin.geometry.transforms import transform
from twin.io.input_warnings import warn_of_input
from twin.job.steps import DEFAULT_APPROACH

DEFAULT_SIDESTEP = 0.02  # metres; cartons bulge, and are not gripped exactly
LAST_DROP = 0.025  # metres that a box sinks while it moves in towards its neighbours
HEADROOM = 0.01  # metres beyond the clearance, at which a box passes over its layer
MAX_LAYERS = 1000  # A job has no more picks.
SAME_ANGLE = 0.01  # radians, as half a turn may be given as 3.14
_QUARTER_TURN = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
_IS_FAR = {"origin": (False, False), "x": (True, False), "y": (False, True), "opposite": (True, True)}
_Side = Annotated[Size, at_most(20)]


class Slot(NamedTuple):
    """The place of one box: its `layer`, and its number `in_layer`, both from 0 in the order of stacking."""

    layer: int
    in_layer: int


class Pallet(Model):
    """Layers of equal boxes. The pattern's frame is at a corner of the deck, with z up."""

    size: tuple[_Side, _Side] = Field(
        description="The deck's sizes along x and y. Give more than it has to allow an overhang."
    )
    box: tuple[_Side, _Side, _Side] = Field(
        description="A box's length, width and height. Collisions are checked with the pick's `shapes`."
    )
    layers: int = Field(1, ge=1, le=MAX_LAYERS, description="How many layers there are.")
    gap: Annotated[Gap, at_most(1)] = Field(
        0.0, description="Between boxes. There is none at the edges, and each layer is centred on the deck."
    )
    interlock: bool = Field(False, description="Every second layer is mirrored or turned, to bridge joints.")
    sheet: Annotated[Gap, at_most(0.2)] | None = Field(
        None, description="The thickness of a slip sheet, which the pattern's `between_layers` puts down."
    )
    first_corner: Literal["origin", "x", "y", "opposite"] = Field(
        "origin", description="Where each layer begins: at the origin, at the end of an axis, or opposite."
    )
    sidestep: Annotated[Gap, at_most(0.5)] | None = Field(
        None, description="How far from its place a box is lowered beside its neighbours. By default 20 mm."
    )

    @model_validator(mode="after")
    def _can_be_stacked(self) -> Self:
        for doubt in doubts_about(self.stack()):
            warn_of_input(f"`for_each.pallet`: {doubt}")
        return self

    def stack(self) -> Stack:
        """Its layers, in metres."""
        interlock = self.interlock and self.layers > 1
        return plan_stack(self.size, self.box[:2], self.gap, interlock, _IS_FAR[self.first_corner])

    def slots(self) -> list[Slot]:
        """In the order of stacking."""
        boxes = range(len(self.stack().odd))
        return [Slot(layer, index) for layer in range(self.layers) for index in boxes]

    def box_pose(self, slot: Slot) -> Transform:
        """The centre of a box's underside in the pallet's frame, with x along the box's first size."""
        layer = self.stack().layer(slot.layer)
        rotation = _QUARTER_TURN if layer.rotated[slot.in_layer] else None
        return transform((*layer.centres[slot.in_layer], self._height_of(slot.layer)), rotation)

    def sheet_pose(self, layers_below: int) -> Transform:
        """The centre of a slip sheet's underside in the pallet's frame."""
        height = self._height_of(layers_below) - (self.sheet or 0.0)
        return transform((self.size[0] / 2, self.size[1] / 2, height))

    def allows_spin(self, spin: float | str | None) -> bool:
        """Whether a box fills the same space with each spin that a stop permits."""
        if isinstance(spin, str):
            return False
        symmetry = np.pi / 2 if self.box[0] == self.box[1] else np.pi
        return abs(remainder(spin or 0.0, symmetry)) < SAME_ANGLE

    def with_ways(self, via: Via, slot: Slot, clearance: float) -> Via:
        """A stop with the approach and retreat that it leaves to the pallet, if it picks or places the box.

        Args:
            via: one of the pattern's own stops.
            slot: the box's.
            clearance: the cell's, in metres.
        """
        if not leaves_way_open(via):
            return via
        with_box = _as_offsets(self._way_with_box(slot, clearance))
        empty = ((0.0, 0.0, self._lift(self.box[2], clearance)),)
        if via.place:
            ways = {"approach": with_box, "retreat": empty if via.retreat is None else via.retreat}
        else:
            ways = {"approach": empty if via.approach is None else via.approach, "retreat": with_box}
        return via.model_copy(update=ways)

    def _way_with_box(self, slot: Slot, clearance: float) -> Points:
        """Offsets from the box's place in its own frame, the nearest first."""
        if slot.in_layer == 0:
            return np.array([[0, 0, self._lift(0.0, clearance)]])
        top = self._lift(self.box[2], clearance)
        sidestep = DEFAULT_SIDESTEP if self.sidestep is None else self.sidestep
        is_beside = has_neighbours(self.stack().layer(slot.layer), slot.in_layer, self.gap + sidestep)
        if not (sidestep and any(is_beside)):
            return np.array([[0, 0, top]])
        away = np.where(_IS_FAR[self.first_corner], -sidestep, sidestep)
        x, y = np.where(is_beside, away, 0.0)
        drop = min(LAST_DROP, self.box[2] / 2)
        return np.array([[x, y, drop], [x, y, top]]) @ self.box_pose(slot)[:3, :3]

    def _height_of(self, layer: int) -> float:
        return layer * (self.box[2] + (self.sheet or 0.0))

    @staticmethod
    def _lift(over: float, clearance: float) -> float:
        return max(over + clearance + HEADROOM, DEFAULT_APPROACH)


def leaves_way_open(via: Via) -> bool:
    """Whether a stop picks or places at a pattern's position, and does not say how its part moves there."""
    if via.frame != EACH or via.joints is not None:
        return False
    return via.approach is None if via.place else bool(via.pick) and via.retreat is None


def _as_offsets(points: Points) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, points.tolist()))
