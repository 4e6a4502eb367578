"""
What the layers of a network keep
=================================

Two pictures of the same digit share only its class, which holds at most log(10) = 2.3 nats. We
train a small network on the handwritten digits of Alpaydin and Kaynak (1998), and ask how much its
layers tell of the class, and how much the narrow layer shares between two such pictures.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

from sklearn_lnc import LNCMutualInfo

pixels, digits = load_digits(return_X_y=True)
seen, unseen, seen_digits, digits = train_test_split(
    pixels / 16, digits, train_size=600, random_state=0
)
network = MLPClassifier((16, 6), activation="tanh", solver="lbfgs", alpha=0.1, random_state=0)
network.set_params(max_iter=2000).fit(seen, seen_digits)

layers, values = {}, unseen
for name, weights, biases in zip(["16 units", "6 units"], network.coefs_, network.intercepts_):
    values = np.tanh(values @ weights + biases)
    layers[name] = values

# %%
# Pairs of pictures
# -----------------
# Sorted by digit, neighbouring rows make pairs of one class. Each picture serves once on each side.

order = np.argsort(digits, kind="stable")
is_pair = digits[order[:-1]] == digits[order[1:]]
first, second = order[:-1][is_pair], order[1:][is_pair]

# %%
# Estimates with intervals
# ------------------------
# ``interval`` fits again on halves and quarters of the rows. For blocks, the estimate aims at a
# lower bound, so the interval is one for that bound.

narrow = layers["6 units"]
fits = {
    "16 units and the class": LNCMutualInfo().fit(layers["16 units"], digits),
    "6 units and the class": LNCMutualInfo().fit(narrow, digits),
    "6 units of two pictures": LNCMutualInfo().fit(narrow[first], narrow[second]),
}
results = {}
for name, fitted in fits.items():
    low, high = fitted.interval()
    results[name] = fitted.mi_, low, high
    print(f"{name}: {fitted.mi_:.2f} nats, from {low:.2f} to {high:.2f}")

estimates, lows, highs = np.transpose(list(results.values()))
_, ax = plt.subplots(figsize=(6.5, 2.6), layout="constrained")
ax.errorbar(estimates, list(results), xerr=[estimates - lows, highs - estimates], fmt="o")
ax.axvline(np.log(10), color="grey", linestyle=":", label="entropy of the class")
ax.set(xlabel="mutual information (nats)", xlim=(0, None))
ax.margins(y=0.2)
ax.legend(loc="lower left")
