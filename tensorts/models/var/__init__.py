"""The unrestricted vector autoregression of the flattened series."""
