"""Stored forecasts as documents: schemas, views, exports, wording and figures. Every front end reads through here."""
