"""Names that point to models, so that dashboards need not change when a model does."""
