"""The factor model with missing values: its loadings, and its imputer."""
