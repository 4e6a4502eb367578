"""Our own correction, stage by stage. docs/method.md gives the formulas."""
