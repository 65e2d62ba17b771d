"""The command that looks back, through a history of elements."""

from datetime import datetime

import orbitsvc
from orbitsvc.base.errors import plural
from orbitsvc.commands.command import command
from orbitsvc.commands.options import SATELLITES, TIME
from orbitsvc.commands.request import Job, Request

_WORK_OF_AN_OBJECT = 10  # reading and searching its history, in days of passes over one station


def limits(request: Request) -> tuple[datetime | None, datetime | None]:
    """The window as typed, which is open where nothing was. A duration alone reaches back from now, or --as-of."""
    typed = request.typed
    if typed.start is None and typed.duration is not None:
        now = request.as_of or request.start
        return now - (request.end - request.start), now
    return None if typed.start is None else request.start, request.end if request.has_span else None


def nothing_found(request: Request) -> str:
    """What no rows mean, which is not "none" where there was too little to go by."""
    from orbitsvc.predict.manoeuvres import History, open_window

    history = History.of(request.element_sets, open_window(*limits(request)))
    if history.short.all():
        return "There is too little history to tell whether there were manoeuvres."
    rest = "; the rest have too little history" if history.short.any() else ""
    return f"No manoeuvres show in the elements of {plural(int((~history.short).sum()), 'satellite')}{rest}."


@command(
    "manoeuvres",
    "predict.manoeuvres:MANOEUVRES",
    SATELLITES,
    TIME,
    plot=True,
    without=("geo", "threads"),
    helps={
        "start": "Default: the first set.",
        "duration": "Such as 30d; alone, it looks back from now. Default: the whole history.",
    },
)
def manoeuvres(request: Request) -> Job:
    """The burns that a history of elements shows."""
    work = _WORK_OF_AN_OBJECT * len(request.catalog)
    return Job(orbitsvc.find_manoeuvres, (request.element_sets, *limits(request)), work=work)
