"""The states of the electrolyser's links, and how many modules are in each."""

from typing import Any

import numpy as np

from compare.reading.schedules.pypsa.links import Link
from compare.reading.schedules.states import deepest_rest
from compare.reading.tables.text import counted, quoted
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.quantities import Floats


def modules_of(own: list[Link]) -> int:
    return max(sum(link.modules for link in own if link.is_committable), 1)


def state_columns(
    own: list[Link], standby: list[Link], plant: Electrolyser
) -> tuple[dict[str, Any], str | None]:
    """Columns with a row for each snapshot, and the state before the first if that is known."""
    statuses = [link.status for link in own if link.status is not None]
    if not (statuses or standby):
        return {}, None
    producing, in_standby = (sum(map(_at_work, x), 0 * own[0].flow) for x in (own, standby))
    rest, before, waiting = deepest_rest(plant), None, in_standby > 0
    unloaded = (np.sum(statuses, axis=0) > 0) & (producing == 0)
    if statuses:
        was_waiting = any(link.status is not None and link.was_on for link in standby)
        was_on = any(link.was_on for link in own)
        before = "production" if was_on else "standby" if was_waiting else rest
    if unloaded.any():
        from scipy.ndimage import binary_propagation  # slow to import

        # Standby and off never meet, so a run of such snapshots that touches off is off too.
        is_off = np.append(before != "production", (producing == 0) & ~unloaded)
        is_off = binary_propagation(is_off, mask=np.append(False, unloaded))[1:]
        between = unloaded & ~is_off & ("standby" in plant.states)
        waiting |= between
        own[0].network.notes.assume(
            f"{quoted(own[0].name)} is on without a load in "
            f"{counted(int(unloaded.sum()), 'snapshot')}; took {between.sum()} that lie "
            f"between production as standby, and any other as {rest}."
        )
    columns = {"state": np.select([producing > 0, waiting], ["production", "standby"], rest)}
    is_counted = len(statuses) == len(own) and rest == "off" and not unloaded.any()
    if is_counted and 1 < modules_of(own) == plant.operation.modules:
        columns |= {"modules_producing": producing, "modules_in_standby": in_standby}
    return columns, before


def _at_work(link: Link) -> Floats:
    """Its modules that carry a load. If a standby link draws nothing, its status counts."""
    if link.status is None:
        return link.is_loaded.astype(float)
    if link.is_standby and not link.is_loaded.any():
        return link.status
    return np.asarray(np.maximum(link.status, 1) * link.is_loaded)
