"""One basis, one least squares and one cross-fitted model, for all that stands above them."""
