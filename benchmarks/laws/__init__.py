"""Whether two ways to ask one question get one answer. These checks need no known truth."""
