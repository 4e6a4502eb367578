"""Tables and samples with known truths, which the commands and the tests share."""
