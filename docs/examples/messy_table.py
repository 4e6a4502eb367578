import numpy as np
import pandas as pd

from sklearn_lnc import find_synergies, mutual_info_test
from sklearn_lnc.plot import MatrixDisplay, PairDisplay, ScoresDisplay

rng, n = np.random.default_rng(0), 1000
orders = pd.DataFrame(
    {
        "region": rng.choice(["north", "south", "east"], n),
        "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(365, size=n), "D"),
        "items": rng.poisson(6, n) + 1,
        "price": rng.lognormal(3, 0.5, n).round(2),
        "age": np.where(rng.random(n) < 0.3, np.nan, rng.integers(18, 80, n)),
    }
)
orders["total"] = (orders["items"] * orders["price"]).round(2)
orders["tip"] = (orders["total"] * rng.uniform(0.1, 0.15, n)).round(2) * (
    orders["region"] != "east"
)
X, y = orders.drop(columns="tip"), orders["tip"]

scores, pvalues = mutual_info_test(X, y, nan_policy="omit")
print(pd.DataFrame({"score": scores, "p": pvalues}, index=X.columns).round(3))
print(find_synergies(X, top=1)[0].columns)

ScoresDisplay.from_data(X, y, nan_policy="omit").figure_.savefig("scores.png")
MatrixDisplay.from_data(orders).figure_.savefig("matrix.png")
PairDisplay.from_data(orders["total"], y).figure_.savefig("pair.png")
