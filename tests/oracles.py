"""Brute-force estimators, written from the paper's formulas with full distance matrices."""

import math

import numpy as np
from scipy.special import digamma


def offsets(X):
    return X[None] - X[:, None]


def nearest(distances, k):
    return np.argsort(distances, axis=1)[:, 1 : k + 1]


def ksg_second_form(X, k, groups=None):
    groups = groups or [[j] for j in range(X.shape[1])]
    gaps, terms = np.abs(offsets(X)), []
    for row, neighbours in zip(gaps, nearest(gaps.max(axis=2), k)):
        within = [row[:, group].max(axis=1) for group in groups]
        counts = [np.sum(each <= each[neighbours].max()) - 1 for each in within]
        terms.append(
            (len(groups) - 1) * (digamma(len(X)) - 1 / k) + digamma(k) - digamma(counts).sum()
        )
    return np.array(terms)


def ksg_first_form(X, k):
    gaps = np.abs(offsets(X))
    radii = np.sort(gaps.max(axis=2), axis=1)[:, k]
    counts = np.sum(gaps < radii[:, None, None], axis=1)
    return (X.shape[1] - 1) * digamma(len(X)) + digamma(k) - digamma(counts).sum(axis=1)


def log_volume_ratios(X, k):
    ratios = []
    for row, neighbours in zip(offsets(X), nearest(np.abs(offsets(X)).max(axis=2), k)):
        around = row[neighbours]
        turned = around @ np.linalg.svd(around)[2].T
        ratios.append(np.log(np.abs(turned).max(axis=0) / np.abs(around).max(axis=0)).sum())
    return np.array(ratios)


def lnc(X, k, alpha):
    ratios = log_volume_ratios(X, k)
    return ksg_second_form(X, k) - np.where(ratios < np.log(alpha), ratios, 0)


def naive(X, k):
    def log_density(part):
        n, d = part.shape
        radii = np.sort(np.linalg.norm(offsets(part), axis=2), axis=1)[:, k]
        return np.log(k / (n - 1) * math.gamma(d / 2 + 1) / np.pi ** (d / 2) / radii**d)

    margins = sum(log_density(column[:, None]) for column in X.T)
    return log_density(X) - margins - (X.shape[1] - 1) * (digamma(k) - np.log(k))
