"""RedundancyThreshold beside a Pearson filter, on real tables with derived columns planted."""

from itertools import islice

import numpy as np
import pandas as pd
from cases import tables
from common import main, print_table

from sklearn_lnc import RedundancyThreshold

N_TABLES, THRESHOLD = 30, 0.9
OF_A_NUMBER = {
    "logarithm": lambda x: np.log(x - x.min() + x.std() / 100),
    "fold": lambda x: (x - x.median()).abs(),
    "bins": lambda x: pd.qcut(x, 5, duplicates="drop").astype(str).where(x.notna()),
    "flag": lambda x: (x >= x.quantile(0.97)).astype(float).where(x.notna()),
    "band": lambda x: x.between(*x.quantile([0.4, 0.7])).astype(float).where(x.notna()),
}


def planted(table, rng):
    """Return the table with derived and shuffled columns, and each derived one's source."""
    numbers = table.select_dtypes("number")
    numbers = numbers.columns[numbers.nunique() > 20]
    labels = table.columns[table.nunique().between(3, 20)]
    if not (len(numbers) and len(labels)):
        return None
    sources = {f"new {kind}": rng.choice(numbers) for kind in OF_A_NUMBER}
    new = {name: OF_A_NUMBER[name[4:]](table[source]) for name, source in sources.items()}
    label = table[sources.setdefault("new recoding", rng.choice(labels))]
    codes = dict(zip(label.dropna().unique(), rng.permutation(label.nunique())))
    new["new recoding"] = label.map(codes).map("level {}".format, na_action="ignore")
    for name in rng.choice(table.columns, 5, replace=False):
        new[f"shuffled {name}"] = rng.permutation(table[name])
    return table.assign(**{str(name): new[name] for name in rng.permutation(list(new))}), sources


def pearson_filter(table):
    """Return whether each column is kept. Labels go by their codes."""
    labels = table.columns.difference(table.select_dtypes("number").columns)
    numbers = table.assign(**{name: pd.factorize(table[name])[0] for name in labels})
    correlations, kept = numbers.corr().abs().to_numpy(), []
    for j in range(table.shape[1]):
        if not np.any(correlations[j, kept] >= THRESHOLD):
            kept.append(j)
    return np.isin(np.arange(table.shape[1]), kept)


def derived(arguments, packages=tables.TUNING_PACKAGES):
    """the share of each kind of planted column that is dropped"""
    real = (table for _, table in tables.each_table(packages, (200, 30_000), (5, 60)))
    cases = (each for table in real if (each := planted(table, arguments.rng)) is not None)
    found = []
    for table, sources in islice(cases, 3 if arguments.quick else N_TABLES):
        filters = RedundancyThreshold(THRESHOLD).fit(table).get_support(), pearson_filter(table)
        ours, pearson = (dict(zip(table.columns, ~kept)) for kept in filters)
        for name in table.columns:
            kind = "shuffled" if name.startswith("shuffled ") else "original"
            kinds = [name[4:], "all derived"] if name in sources else [kind]
            if name in sources and not ours[sources[name]]:
                kinds.append("those whose source we keep")
            found += [[each, ours[name], pearson[name]] for each in kinds]
    found = pd.DataFrame(found, columns=["kind", "ours", "Pearson"]).groupby("kind", sort=False)
    rows = [[kind, len(part), *part.iloc[:, 1:].mean()] for kind, part in found]
    print_table(["kind", "columns", "ours", "Pearson"], rows)


if __name__ == "__main__":
    main(__doc__, [derived])
