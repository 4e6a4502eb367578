"""The paper's figures, the table of alpha, and what each part of the method is worth."""
