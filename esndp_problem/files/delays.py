"""The links' delay functions and background flow, and the homes beside them."""

import dataclasses
import re
import unicodedata

import numpy as np

from esndp_problem.files.directions import LinkRows
from esndp_problem.files.measures import require_unit
from esndp_problem.files.tables.numbers import MISSING
from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.network import Links, Network
from esndp_problem.model.notices import breakdown, count, warn
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.supply import BPR_B, BPR_POWER, DelayFunction

_NAMES = {"bpr": DelayFunction.BPR, "akcelik": DelayFunction.AKCELIK}
_NAMES |= dict.fromkeys(("conical", "spiess"), DelayFunction.CONICAL)
_UNSTATED = -1
# By function, for links that state none. Spiess's alpha is as steep at capacity as the usual BPR
# power. Akcelik's are his for an interrupted arterial, and a peak of an hour.
_USUAL = np.array([(BPR_B, BPR_POWER), (4.0, 0.0), (0.4, 1.0)])
_ROUNDED = 0.01  # A stated beta that is so near to the conical function's own is the same.


def _stated_functions(rows: LinkRows) -> Integers:
    texts = rows.texts("delay_function")
    plain = {
        t: re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", t.lower())) for t in set(texts)
    }
    is_unknown = {
        t: w not in (*_NAMES, "0", "00") and t.lower() not in MISSING for t, w in plain.items()
    }
    if unknown := [f"'{text}'" for text in texts if is_unknown[text]]:
        warn(
            f"{rows.table.source}: {rows.title('delay_function')} has no effect where it names no "
            f"function that is known ({breakdown(unknown)}). Write bpr, conical or akcelik."
        )
    return np.array([_NAMES.get(plain[text], _UNSTATED) for text in texts], np.int64)


def _refuse(rows: LinkRows, faulty: Flags, message: str) -> None:
    rows.table.refuse(np.bincount(rows.row, faulty, len(rows.table)) > 0, message)


def _parameters(
    rows: LinkRows, function: Integers, is_stated: Flags, settings: NetworkSettings
) -> Floats:
    """Rows of alpha and beta. The settings are for the links that name no function."""
    given = np.array([rows.numbers(f"vdf_{field}") for field in ("b", "power")])
    given = np.where(np.isnan(given), [rows.numbers("b"), rows.numbers("power")], given)
    is_other = function != DelayFunction.BPR
    given[:, is_other & (given[0] == BPR_B) & (given[1] == BPR_POWER)] = np.nan  # Left from BPR.
    if settings.alpha is not None:
        given[0, ~is_stated], given[1, ~is_stated & is_other] = settings.alpha, np.nan
    if settings.beta is not None:
        given[1, ~is_stated] = settings.beta
    return given


def with_delays(links: Links, rows: LinkRows, settings: NetworkSettings) -> Links:
    """`rows` are those of these links."""
    stated = _stated_functions(rows)
    function = np.where(stated == _UNSTATED, _NAMES[settings.delay_function], stated)
    given = _parameters(rows, function, stated != _UNSTATED, settings)
    alpha, beta = np.where(np.isnan(given), _USUAL[function].T, given)
    is_used = (links.capacity > 0) & (links.free_time < np.inf)
    is_conical = is_used & (function == DelayFunction.CONICAL)
    remedy = "Correct it, or set alpha under [network]."
    _refuse(
        rows, is_conical & (alpha <= 1), f"a conical function's alpha must be above 1. {remedy}"
    )
    _refuse(
        rows,
        is_used & (function == DelayFunction.AKCELIK) & (beta == 0),
        "for Akcelik's function, beta is the hours that the peak lasts. Make it more than 0.",
    )
    own = (2 * alpha[is_conical] - 1) / (2 * alpha[is_conical] - 2)
    if n_other := int((np.abs(given[1, is_conical] - own) > _ROUNDED * own).sum()):
        warn(
            f"{rows.table.source}: beta has no effect on {count(n_other, 'link')} with a conical "
            "function. It follows from alpha, so that an empty link takes its free-flow time."
        )
    return dataclasses.replace(
        links,
        function=function,
        b=alpha,
        power=beta,
        background=rows.numbers("preload", 0.0),
        residents=rows.numbers("residents"),
        setback=rows.numbers("setback"),
    )


def noting_delays(network: Network) -> Network:
    """Say what differs from plain BPR times, and check that it can be computed."""
    links, parts = network.links, []
    for function in DelayFunction if links.function.any() else ():
        if (own := links.is_open & (links.function == function)).any():
            low, high = links.b[own].min(), links.b[own].max()
            alphas = f"{low:g}" + f" to {high:g}" * bool(high > low)
            parts.append(
                f"{function.name.lower()} on {count(int(own.sum()), 'link')}, alpha {alphas}"
            )
    if (is_akcelik := links.is_open & (links.function == DelayFunction.AKCELIK)).any():
        units = {"length": network.length_unit, "time": network.time_unit}
        for quantity in units:
            require_unit(units, quantity, "Akcelik's function", "its delay is in hours for each km")
        if n_short := int((is_akcelik & (links.length == 0) & ~links.connector).sum()):
            warn(
                f"Akcelik's delay is for each km, so {count(n_short, 'link')} of no length have "
                f"none."
            )
    n_loaded = int((links.background > 0).sum())
    background = f"on {count(n_loaded, 'link')}, up to {links.background.max():,.0f} cars an hour"
    return network.noting(
        **{"Delay functions": "; ".join(parts), "Background flow": background * bool(n_loaded)}
    )
