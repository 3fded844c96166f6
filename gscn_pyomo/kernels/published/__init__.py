"""PR-MPA as the article has it."""
