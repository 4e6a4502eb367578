from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_lnc import MutualInfoSelector

X, y = load_breast_cancer(return_X_y=True, as_frame=True)
pipeline = Pipeline(
    [("select", MutualInfoSelector(4)), ("scale", StandardScaler()), ("fit", LogisticRegression())]
)
search = GridSearchCV(pipeline, {"select__criterion": ["relevance", "mrmr", "jmi"]}).fit(X, y)

for parameters, accuracy in zip(
    search.cv_results_["params"], search.cv_results_["mean_test_score"]
):
    print(f"{parameters['select__criterion']:10} {accuracy:.3f}")
print(search.best_estimator_["select"].get_feature_names_out())
