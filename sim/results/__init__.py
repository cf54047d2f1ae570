"""From a store to what users read: tables, totals, and the files beside it."""
