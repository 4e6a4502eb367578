"""Check parameters, and read any table into typed columns. The only code that knows frames."""
