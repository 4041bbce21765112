"""The findings on one problem, in plain sentences. A winner is named only after a paired test."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..harness.result import PROVED_OPTIMAL
from .family import Family
from .formats import counted, duration, listed, number, p_value, percent
from .paired import Verdict, against, effects
from .statistics import draws_needed
from .trials import CLOCK_FLOOR, SECONDS_TO, symbol

_MOST_CHANGES = 4


def findings(family: Family) -> list[str]:
    if not family.solvers:
        return ["No solver gave a feasible answer."]
    sentences = [_value(family), _speed(family), _gap(family), *_options(family), _growth(family)]
    return [sentence for sentence in sentences if sentence]


def _value(family: Family) -> str:
    if len(family.solvers) == 1:
        return f"Value: only {family.solvers[0]} gave feasible answers, so there is no ranking."
    ranked = family.standings.sort_values(["answers", "mean_shortfall"], ascending=[False, True])
    leader, instances = ranked.iloc[0], family.trials.rows["instance"].nunique()
    name = leader["solver"]
    lines = effects(family.trials, against(name, family.solvers), "value")
    # A solver that takes only some instances can qualify the leader's win, but not share it.
    narrow = lines[lines["pairs"] < leader["answers"]]
    peers = lines.drop(narrow.index)
    record = f"the best value found on {leader['at_best']:,} of {counted(instances, 'instance')}"
    level, open_ = _names(peers, Verdict.TIE), _names(peers, Verdict.UNDECIDED, Verdict.BETTER)
    if peers.empty:
        text = f"{name} answers the most instances, and has {record}."
    elif open_:
        text = f"no clear winner. {name} has {record}, but the data do not separate it from "
        text += f"{listed(open_)}.{_too_few(lines)}"
    elif level:
        text = f"{listed([name, *level])} tie, to within {number(family.trials.tie, 1)}, with {record}."
    else:
        order = list(ranked["solver"])
        second = min(peers.to_dict("records"), key=lambda line: order.index(line["contrast"]))
        scope = (
            "is best"
            if len(_names(narrow, Verdict.WORSE)) == len(narrow)
            else "leads those that answer as many instances"
        )
        text = f"{name} {scope}, with {record}. The next, {second['contrast']}, is "
        text += f"{_value_change(second)} ({_p(second)})."
    for verdict, wording in (
        (Verdict.BETTER, "do{} better"),
        (Verdict.TIE, "match{} it"),
        (Verdict.UNDECIDED, "cannot be told from it"),
    ):
        if names := _names(narrow, verdict):
            does = wording.format("es" * (len(names) == 1))
            text += f" Answering only some instances, {listed(names)} {does} on those."
    return f"Value: {text}"


def _speed(family: Family) -> str:
    rows = family.trials.ran.dropna(subset=SECONDS_TO)
    if rows["solver"].nunique() < 2 or len(family.solvers) < 2:
        return ""
    arrived = rows[np.isfinite(rows[SECONDS_TO])]
    logs = np.log(arrived[SECONDS_TO].clip(lower=CLOCK_FLOOR))
    ranked = logs.groupby(arrived["solver"], observed=True).agg(["size", "mean"])
    ranked = ranked.sort_values(["size", "mean"], ascending=[False, True])
    if ranked.empty:
        return "Speed: no timed solver comes within 1e-3 of the best value."
    name = ranked.index[0]
    own = rows.loc[rows["solver"] == name, SECONDS_TO]
    record = f"on {ranked['size'].iloc[0]:,} of {counted(len(own), 'instance')}, in a median of "
    record += duration(own[np.isfinite(own)].median())
    if len(ranked) == 1:
        return f"Speed: only {name} comes within 1e-3 of the best value: {record}."
    lines = effects(family.trials, against(name, ranked.index), SECONDS_TO)
    most = "arrives most often" if ranked["size"].iloc[0] > ranked["size"].iloc[1] else "arrives"
    opening = f"{name} {most} within 1e-3 of the best value {record}"
    quicker = lines[lines["verdict"] == Verdict.BETTER].sort_values("effect")
    if len(quicker):
        line = quicker.iloc[0]
        scope = counted(line["instances"], "instance")
        return f"Speed: {opening}. On the {scope} that both ran, {line['contrast']} {_time_change(line)} ({_p(line)})."
    if open_ := _names(lines, Verdict.UNDECIDED, Verdict.TIE, Verdict.NO_PAIRS):
        return f"Speed: no clear winner. {opening}, but the data do not separate it from {listed(open_)}."
    if lines.empty:
        return f"Speed: {opening}."
    line = lines.sort_values("effect").iloc[0]
    return (
        f"Speed: {name} is the fastest to come within 1e-3 of the best value, {record}. The next, "
        f"{line['contrast']}, {_time_change(line)} ({_p(line)})."
    )


def _gap(family: Family) -> str:
    rows = family.trials.ran[family.trials.ran["answered"]]
    gaps = rows.groupby("instance")["gap"].min()
    known = gaps.dropna()
    if known.empty:
        return "Optimality: no bound is known here, so the gap is empty and nothing is proved."
    unproved = known[known >= PROVED_OPTIMAL]
    text = "Optimality: the best answer is proved optimal (a gap under 1e-6) on "
    text += f"{len(known) - len(unproved):,} of {counted(len(gaps), 'instance')}."
    if len(unproved):
        text += f" On {len(unproved):,} it is within {percent(unproved.max())} of the bound"
        text += f" (median {percent(unproved.median())})." if len(unproved) > 1 else "."
        if rows.loc[rows["instance"].isin(unproved.index), "loose_bound"].any():
            text += " The bound can be loose here, so a large gap may be its fault, not a solver's."
    if len(known) < len(gaps):
        text += f" On {len(gaps) - len(known):,} no bound is known, and the gap is empty."
    return text


def _options(family: Family) -> list[str]:
    if not family.ablations:
        return []
    values, times = (effects(family.trials, family.ablations, m) for m in ("value", SECONDS_TO))
    decided, sentences = (Verdict.BETTER, Verdict.WORSE), []
    for value, time in zip(values.to_dict("records"), times.to_dict("records")):
        changes = []
        if value["verdict"] in decided:
            changes.append(f"the value is {_value_change(value)}")
        if time["verdict"] in decided:
            changes.append(f"reaching 1e-3 {_time_change(time)}")
        if changes:
            sentences.append(f"With {value['contrast']}, {' and '.join(changes)}.")
    if not sentences:
        return [f"Options: none has a clear effect on the value or the speed.{_too_few(values)}"]
    if len(sentences) > _MOST_CHANGES:
        rest = len(sentences) - _MOST_CHANGES + 1
        sentences[_MOST_CHANGES - 1 :] = [
            f"{rest} more changes have a clear effect: see the tables."
        ]
    return sentences


def _growth(family: Family) -> str:
    along = [(sweep, fit) for sweep, fit in family.growth if sweep.axis == "ns"]
    if not along:
        return ""
    sweep, fit = along[-1]
    ends = fit.sort_values("total").iloc[[0, -1]].drop_duplicates("solver")
    powers = " to ".join(
        f"{line['total']:.2f}"
        + ("" if math.isnan(line["total_ci95"]) else f" ± {line['total_ci95']:.2f}")
        + f" for {line['solver']}"
        for line in ends.to_dict("records")
    )
    where = sweep.held and f" at {sweep.held}"
    verb = "runs from" if len(ends) > 1 else "is"
    return f"Scaling: the exponent of time in {symbol(sweep.axis)}{where} {verb} {powers}."


def _names(lines: pd.DataFrame, *verdicts: Verdict) -> list[str]:
    return list(lines.loc[lines["verdict"].isin([v.value for v in verdicts]), "contrast"])


def _too_few(lines: pd.DataFrame) -> str:
    needed = draws_needed(max(lines["p"].count(), 1))
    return f" A test needs at least {needed} draws here." if lines["draws"].max() < needed else ""


def _p(line: Any) -> str:
    text = p_value(line["p_holm"])
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def _value_change(line: Any) -> str:
    change = line["effect"] - line["is_ratio"]
    if not math.isfinite(change):
        return line["verdict"]
    if line["is_ratio"] and change > 1:
        return f"{number(line['effect'])} times as high"
    size = percent(abs(change)) if line["is_ratio"] else number(abs(change))
    return f"{size} {'higher' if change > 0 else 'lower'}"


def _time_change(line: Any) -> str:
    ratio, faster = line["effect"], line["verdict"] == Verdict.BETTER
    # The test also counts runs that never arrive, which the ratio cannot.
    if math.isnan(ratio) or (ratio < 1) != faster:
        return f"succeeds {'more' if faster else 'less'} often"
    return f"takes {number(ratio, 2)} times as long"
