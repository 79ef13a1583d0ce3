"""Agencies' downloads, untouched, as the surveillance table: FluView, FluNet and ERVISS."""

from pipeline.tables.agencies.join import column_values, halves, pair_up, read, recognise, serves

__all__ = ["column_values", "halves", "pair_up", "read", "recognise", "serves"]
