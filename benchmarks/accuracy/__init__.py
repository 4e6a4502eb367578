"""How close the scores and the estimates come to the truth."""
