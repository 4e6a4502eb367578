from sklearn.model_selection import GridSearchCV

from sklearn_lnc import LNCMutualInfo
from sklearn_lnc.datasets import make_relationship

X, y, truth = make_relationship("sine_low", 3000, noise=0.5, random_state=0)
search = GridSearchCV(LNCMutualInfo(), {"n_neighbors": [3, 5, 10, 20, 40]}).fit(X, y)

print(search.best_params_)
print(f"estimate {search.best_estimator_.mi_:.2f}, true value {truth:.2f}")
