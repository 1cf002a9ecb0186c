"""The repeats at one temperature, fitted together."""

import math
from collections.abc import Callable, Sequence

from flashtherm.analysis.fitting.checks import check_joint
from flashtherm.analysis.fitting.estimate import Timing, fitted, widened
from flashtherm.analysis.fitting.joint import fit_jointly
from flashtherm.analysis.fitting.suspicion import suspect
from flashtherm.analysis.models.effects import with_free_radial_mode
from flashtherm.errors import InputError
from flashtherm.protocols.results import Notice, Outcome
from flashtherm.protocols.temperatures import Group, Point
from flashtherm.workflows.analyze import Analysis
from flashtherm.workflows.parameters import other_parameters
from flashtherm.workflows.properties import stated_conductivity
from flashtherm.workflows.temperatures import warnings_of

# The joint fit's own warnings take the place of these of the shots.
_JUDGED_ANEW = ("model", "misfit", "imprecise", "inseparable", "drift")
# It follows each flash's energy.
_OF_EACH_SHOT = ("rise",)


def fit_group(group: Group, points: Sequence[Point], analyze: Callable[[str], Analysis | None]) -> Group:
    """In place of its mean, which stays if the shots cannot be fitted together."""
    try:
        shots = [analyze(file) for file in group.files]
        if not all(each and each.facts.specimen.question for each in shots):
            raise InputError("a shot's mean curve has no fit")
        outcome = analyze_jointly([each for each in shots if each])
    except InputError as error:
        notice = Notice(
            code="not_joint",
            message=f"This is the shots' mean, as they could not be fitted together: {error}.",
        )
        return group.model_copy(update={"warnings": [*group.warnings, notice]})
    warnings = warnings_of([each for each in points if each.file in group.files], but=_JUDGED_ANEW)
    return group.model_copy(update={"results": outcome.results, "warnings": warnings + outcome.warnings})


def analyze_jointly(shots: Sequence[Analysis]) -> Outcome:
    """They must ask the same of the same sample."""
    facts = shots[0].facts
    question = facts.specimen.question
    assert question
    joint = fit_jointly(
        with_free_radial_mode(shots[0].fit.model), [each.fit for each in shots], _OF_EACH_SHOT
    )
    # A delay or a pulse's length is as likely to be wrong in all shots alike.
    timing = Timing(
        *(max(getattr(each.facts.timing, name) for each in shots) for name in ("start", "stretch"))
    )
    name, suspicion = joint.model.sought, suspect(joint, facts.open_effects(joint.shots[0].model))
    sought = suspicion.widened(name, fitted(joint, name, joint.model[name], "s", timing))
    beyond_noise = math.sqrt(max(joint.disagreement(name) ** 2 - joint.scatter(name) ** 2, 0.0))
    results = {str(question.quantity): question.answer(widened(sought, "scatter", beyond_noise))}
    results |= stated_conductivity(facts.specimen, results.get("diffusivity"))
    return Outcome(
        results=results | other_parameters(suspicion, timing),
        warnings=check_joint(joint) + suspicion.notices(question),
    )
