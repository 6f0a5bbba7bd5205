"""The common reader of tables."""
