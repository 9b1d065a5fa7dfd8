"""From the score of a pseudoinverse or a solution to a judgement under the target's cutoff."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pinvlab_audit.results.audit import Cause, Judgement, Verdict
from pinvlab_audit.results.wording import magnitude, tenths
from pinvlab_audit.scoring import THRESHOLD, Score
from pinvlab_audit.scoring.penrose import CONDITIONS
from pinvlab_audit.tasks.arrays import exponent_of, remembered, scaled
from pinvlab_audit.tasks.task import Rule
from pinvlab_reference import Truth


@remembered
def truth_of(a: np.ndarray) -> Truth:
    """Return the truth for a matrix of any size."""
    return Truth(a, max_size=None)


def judge_matrix(a: np.ndarray, rule: Rule, score: Callable[..., Score]) -> Judgement:
    """Judge an answer. `score` takes the truth, and the cutoff as keywords."""
    truth = truth_of(a)
    scored = score(truth, atol=rule.atol, rtol=rule.rtol)
    if scored.verdict == Verdict.FAILED and rule.equilibrates and scored.rank is not None:
        ranks = truth_of(_equilibrated(a)).ranks(0.0, rule.rtol)
        if ranks[-1] > scored.rank:
            kept = score(truth, rank=ranks[-1])
            scored = min(scored, kept, key=lambda each: each.gravity)
    judgement = Judgement(
        scored.verdict,
        scored.cause,
        _detail(scored) if scored.cause else "",
        scored.ratio,
        scored.digits,
        scored.condition,
        scored.rank,
        scored.rank_found,
        scored.penrose,
        penrose_ratio=scored.penrose_ratio,
    )
    return _blame_cutoff(judgement, truth, rule)


def failed_shape(found: tuple[int, ...], right: tuple[int, ...]) -> Judgement:
    """Fail an answer for its shape."""
    detail = f"The answer has shape {found} where {right} is right."
    return Judgement(Verdict.FAILED, Cause.WRONG_SHAPE, detail)


def error_sentence(ratio: float | None, digits: float | None) -> str:
    """Say how wrong an answer is."""
    if ratio is None or digits is None:
        return "The answer is not finite, though the right one is."
    correct = f"{digits:.1f} correct digits" if digits >= 0.05 else "no correct digit"
    return (
        f"The answer has {correct}; its error is {magnitude(ratio)} times what rounding "
        f"explains, and {THRESHOLD} fails."
    )


def rounded(numbers: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Round the reference's numbers to double precision, complex if `like` is."""
    return numbers.astype(complex if np.iscomplexobj(like) else float)


def _detail(score: Score) -> str:
    if score.cause == Cause.PENROSE:
        return _penrose_sentence(score)
    sentence = error_sentence(score.ratio, score.digits)
    if score.rank_found in (None, score.rank) or score.cause != Cause.WRONG_RANK:
        return sentence
    return f"The rank is {score.rank} but was taken for {score.rank_found}. {sentence}"


def _penrose_sentence(score: Score) -> str:
    conditions = zip(CONDITIONS, score.penrose or (), score.penrose_holds or (), strict=True)
    missed = [f"“{name}” by {magnitude(size)}" for name, size, holds in conditions if not holds]
    return (
        f"The answer has {tenths(score.digits)} correct digits, yet misses {', '.join(missed)}; "
        f"that is up to {magnitude(score.penrose_ratio or 0)} times what rounding explains, "
        f"and {THRESHOLD} fails."
    )


def _equilibrated(a: np.ndarray) -> np.ndarray:
    return np.column_stack([scaled(column, -exponent_of(column)) for column in a.T])


def _blame_cutoff(judgement: Judgement, truth: Truth, rule: Rule) -> Judgement:
    """Put a failure down to an excessive cutoff if that drops a singular value of this matrix."""
    if not (judgement.wrong and rule.excessive and judgement.rank):
        return judgement
    atol, rtol = rule.excessive
    if truth.ranks(0.0, rtol)[0] < judgement.rank and rtol != rule.rtol:
        return replace(judgement, cause=Cause.LARGE_CUTOFF)
    if atol and truth.ranks(atol, 0.0)[0] < judgement.rank:
        return replace(judgement, cause=Cause.ABSOLUTE_CUTOFF)
    return judgement
