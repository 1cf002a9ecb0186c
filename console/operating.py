"""What the page can do to the rig."""

from datetime import date, datetime, time, timedelta

from flashtherm.client import Client
from flashtherm.config.materials import find_material, material_table
from flashtherm.config.units import RISE
from flashtherm.console.form import Fields, proposed_fields, read_form, recipe_of, tables_of
from flashtherm.errors import DaemonUnreachableError, InputError
from flashtherm.protocols.options import Side
from flashtherm.protocols.recipe import Sample
from flashtherm.protocols.replies import DANGERS
from flashtherm.protocols.runs import RunInfo
from flashtherm.report.numbers import format_value
from flashtherm.report.plan_text import celsius, describe_heating

_SHOWN_IN_QUEUE = 50


class Operating:
    """Each public method is a call of the page."""

    def __init__(self, rig: Client) -> None:
        self._rig = rig

    def status(self) -> dict[str, object]:
        """Apart from `state`, which can wait behind other requests, and Disarm must stay in reach."""
        try:
            status = self._rig.status()
        except DaemonUnreachableError:
            return {"gone": True}
        return {"status": status, "dangers": [f"The {kind} {DANGERS[kind]}." for kind in status.may_be_on]}

    def state(self, watched: str | None = None) -> dict[str, object]:
        try:
            status = self._rig.status()
            queue = self._rig.queue()[:_SHOWN_IN_QUEUE] if status.queued else []
        except DaemonUnreachableError:
            return {"gone": True}
        try:
            run = _brief(self._rig.result(watched)) if watched else None
        except InputError:
            run = None
        return {"status": status, "queue": list(map(_brief, queue)), "watched": run}

    def choices(self) -> dict[str, list[str]]:
        described = self._rig.describe()
        return {
            "materials": sorted(material_table(described.rig.materials)),
            "settings": list(described.lamps.flashes),
        }

    def check(self, fields: Fields) -> dict[str, object]:
        recipe, problems = read_form(fields)
        if material := fields.get("sample.material"):
            try:
                find_material(str(material), self._rig.describe().rig.materials)
            except InputError as error:
                problems["sample.material"] = str(error)
        if recipe is None or problems:
            return {"problems": problems}
        expected = self._rig.check(recipe)
        peak = f"Peak temperature unknown, as {expected.unknown}."
        if expected.peak_temperature:
            limit = f"The limit is {celsius(expected.limit)}." if expected.limit else "No limit is set."
            peak = f"The surface reaches {celsius(expected.peak_temperature)} at worst. {limit}"
        return {"problems": {}, "peak": peak, "refusal": expected.refusal}

    def plan(self, fields: Fields, allowed_rise: str, side: Side) -> dict[str, object]:
        from flashtherm.workflows.planning.shot import plan_shot

        # The allowed rise stands in for the limit that an earlier proposal wrote.
        stated = tables_of(fields)["sample"] | ({"max_temperature": None} if allowed_rise else {})
        described, rise = self._rig.describe(), RISE.parse(allowed_rise) if allowed_rise else None
        plan = plan_shot(Sample.checked(stated, "sample"), described.rig, described.lamps, rise, side)
        capture = plan.recipe.capture
        summary = (
            f"Proposed: {describe_heating(plan.recipe.excitation)}, filmed at {capture.frame_rate:g} Hz for "
            f"{capture.duration:g} s. Expect {format_value(plan.sought[1])}, and a surface at "
            f"{celsius(plan.peak_temperature)}."
        )
        return {"fields": proposed_fields(plan.recipe), "summary": summary, "warnings": plan.warnings}

    def fire(self, fields: Fields, ticket: str) -> dict[str, object]:
        """The same `ticket` never gives a second shot."""
        return _brief(self._rig.submit(recipe_of(fields), request_id=f"console-{ticket}"))

    def abort(self) -> list[str]:
        return self._rig.abort()

    def arm(self) -> None:
        self._rig.arm()

    def disarm(self) -> None:
        self._rig.disarm()

    def confirm(self, run: str) -> None:
        self._rig.confirm(run)

    def pause(self) -> None:
        self._rig.pause()

    def resume(self) -> None:
        self._rig.resume()

    def move(self, run: str, place: int) -> None:
        self._rig.move(run, place)

    def remove(self, run: str) -> None:
        self._rig.remove(run)

    def history(
        self, sample: str = "", since: date | None = None, until: date | None = None
    ) -> list[dict[str, object]]:
        """The newest first."""
        start = datetime.combine(since, time()) if since else None
        end = datetime.combine(until + timedelta(days=1), time()) if until else None
        return [
            _brief(run)
            for run in reversed(self._rig.runs(limit=200, sample=sample or None, since=start, until=end))
        ]


def _brief(run: RunInfo) -> dict[str, object]:
    result = run.results.get("diffusivity") or run.results.get("thickness")
    facts = run.model_dump(include={"id", "state", "sample", "submitted", "cause", "warnings", "file"})
    return facts | {"result": format_value(result) if result else "", "is_final": run.is_final}
