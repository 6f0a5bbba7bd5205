"""PyPSA's results, read without PyPSA: `network_of` opens them, `link_table` reads them."""

__all__ = ["network", "table"]
