"""Plants and their pollinators or seed dispersers (García-Algarra 2016)."""
