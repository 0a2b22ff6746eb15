"""Remove one light from the whole photograph."""

from ccwb.color.spaces import XYZ_TO_WORKING
from ccwb.modes.base import Answer, Mode, NoSettings, Request, removing


def find(request: Request[NoSettings]) -> Answer:
    return removing(request, request.found, XYZ_TO_WORKING)


MODE = Mode(NoSettings, find, takes_light=True, has_radius=True)
