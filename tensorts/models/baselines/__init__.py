"""The least-squares forecasters that the papers compare their models with."""
