"""What may be said of the product on show. It is called good only if it is all that it seems."""

from typing import Literal, NamedTuple

from wrapbench.operations.check import CheckReport
from wrapbench.operations.registry import ResolveSettings
from wrapbench.workbench.records import WORDS, Model
from wrapbench.workbench.work.session import CHECKING, INSPECTING, WRAPPING, Session

Tone = Literal["good", "doubtful", "bad", "none"]
_NOUNS = WORDS | {"inside": "Inside points"}


class Verdict(NamedTuple):
    tone: Tone
    headline: str
    subject: str = ""
    report: CheckReport | None = None
    notes: tuple[str, ...] = ()


def verdict_of(session: Session) -> Verdict:
    verdict = _of_product(session)
    if not (changed := session.outdated):
        return verdict
    names = ", ".join(_NOUNS[name].lower() for name in changed)
    return Verdict(
        "none", "Out of date", verdict.subject, verdict.report, (f"Changed since: {names}.",)
    )


def of_export(session: Session) -> tuple[str, str]:
    """The kind of message and its words. A file has faults whether or not it is out of date."""
    verdict = _of_product(session)
    finding = "not checked" if verdict.tone == "none" else verdict.headline.lower()
    late = " It lacks the settings that have changed since." * bool(session.outdated)
    kind = "info" if verdict.tone == "good" and not late else "warning"
    return kind, f"{verdict.subject}: {finding}.{late}"


def _of_product(session: Session) -> Verdict:
    if (model := session.model) is None:
        return Verdict("none", "No model")
    return _of_wrap(session) if session.is_wrapping else of_model(session, model)


def of_model(session: Session, model: Model) -> Verdict:
    if model.inspection is None:
        return Verdict(
            "none", "Checking…" if session.jobs.has(INSPECTING) else "Not checked", model.title
        )
    report, notes = model.inspection.report, (model.outcome,) * bool(model.outcome)
    if model.is_solid and model.is_doubted:
        return Verdict("doubtful", "Valid, but look at it", model.title, report, notes)
    if model.is_solid:
        return Verdict("good", "Valid solid", model.title, report, notes)
    if report is None or report.ok:
        notes += ("It has points or lines, which bound no volume.",)
    elif isinstance(model.step, ResolveSettings) and not report.closed:
        notes += ("Resolve closes no holes. Repair and Wrap do.",)
    return Verdict("bad", "Not a valid solid", model.title, report, notes)


def _of_wrap(session: Session) -> Verdict:
    result, judgement = session.result, session.judgement
    if result is None:
        return Verdict("none", "Wrapping…" if session.jobs.has(WRAPPING) else "No wrap")
    if judgement is None:
        is_due = session.jobs.has(CHECKING) or session.jobs.has(WRAPPING)
        return Verdict("none", "Checking…" if is_due else "Not checked", result.title)
    report, summary = judgement.report, judgement.summary
    has_leak = summary.facts["got_inside"] is not None  # which has a panel of its own
    notes = (*summary.notes, *(() if has_leak else summary.doubts))
    if not report.ok:
        return Verdict("bad", "Not a valid solid", result.title, report, notes)
    if summary.doubts:
        headline = "Valid, but it got inside" if has_leak else "Valid, but look at it"
        return Verdict("doubtful", headline, result.title, report, notes)
    return Verdict("good", "Valid solid", result.title, report, notes)
