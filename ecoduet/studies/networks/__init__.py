"""The structure of 89 mutualistic networks: García-Algarra (2016), chapters 3 to 5."""
