"""How good the picks of the selector are."""
