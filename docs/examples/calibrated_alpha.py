import numpy as np

from sklearn_lnc import AlphaCalibrator, LNCMutualInfo

rng = np.random.default_rng(0)
cloud = rng.uniform(size=(2000, 2))
line = np.column_stack([cloud[:, 0], cloud[:, 0] + 1e-6 * cloud[:, 1]])

calibrator = AlphaCalibrator(epsilon=0.001, n_trials=100_000).fit(cloud)
estimator = LNCMutualInfo(alpha=calibrator, correction="pca")

print(f"alpha {calibrator.alpha_:.2f}")
for name, X in [("cloud", cloud), ("line", line)]:
    estimator.fit(X)
    print(f"{name}: {estimator.mi_:.2f} nats, {estimator.corrected_fraction_:.1%} corrected")
