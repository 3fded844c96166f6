"""Why a model has no design."""
