"""The one reader of users' tables: bytes become cells, and cells become a network or a table."""
