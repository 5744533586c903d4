"""Logistic regression with a ridge penalty on scikit-learn's breast cancer data."""

import numpy as np
from scipy.special import expit
from sklearn.datasets import load_breast_cancer

import fastcg


def loss(w, features, labels, ridge):
    margins = labels * (features @ w)
    f = np.mean(np.logaddexp(0, -margins)) + ridge / 2 * w @ w
    g = -features.T @ (labels * expit(-margins)) / len(labels) + ridge * w
    return f, g


raw, classes = load_breast_cancer(return_X_y=True)
train, test = slice(0, None, 2), slice(1, None, 2)
standardised = (raw - raw[train].mean(axis=0)) / raw[train].std(axis=0)
features = np.column_stack([standardised, np.ones(len(raw))])
labels = 2.0 * classes - 1

w0 = np.zeros(features.shape[1])
args = (features[train], labels[train], 1e-2)
print(fastcg.check_gradient(loss, True, w0 + 0.1, args=args))

result = fastcg.solve(loss, True, w0, args=args, history=True)
print(result)
print(f"test accuracy: {np.mean(np.sign(features[test] @ result.x) == labels[test]):.3f}")
result.plot().figure.savefig("logistic_regression.png")
