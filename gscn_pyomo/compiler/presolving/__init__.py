"""The steps of presolve. docs/bounds.md says what each must keep."""
