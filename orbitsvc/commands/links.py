"""Predictions for satellites that each have their own link."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import orbitsvc
from orbitsvc.elements.catalog import Catalog, Key, object_keys
from orbitsvc.link.schema.file import Link
from orbitsvc.operations.plan import catalog_rows, instants_of


def by_link(catalog: Catalog, links: Mapping[Key, Link]) -> list[tuple[Link | None, Catalog]]:
    own = [links.get(key) for key in object_keys(catalog)]
    distinct = {id(link): link for link in own}.values()
    return [(link, catalog[np.array([each is link for each in own])]) for link in distinct]


def with_own_links(
    satellites: Catalog,
    stations: Any,
    start: Any,
    end: Any,
    *,
    prediction: str,
    links: Mapping[Key, Link],
    threads: int | None = None,
    client: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """`pass_budgets` or `link_series` for each link's satellites, joined in that function's order."""
    options |= {"threads": threads} | ({} if client is None else {"client": client})
    run = getattr(orbitsvc, prediction)
    table = pd.concat(
        [run(group, stations, start, end, link=link, **options) for link, group in by_link(satellites, links)]
    )
    keys = [catalog_rows(satellites, table), *([] if "time" in table else [instants_of(table["aos"])])]
    return pd.DataFrame(table.iloc[np.lexsort(keys)]).reset_index(drop=True)
