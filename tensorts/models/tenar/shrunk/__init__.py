"""TenAR shrunk toward the pooled autoregression."""
