"""The Display classes that ``sklearn_lnc.plot`` exports."""
