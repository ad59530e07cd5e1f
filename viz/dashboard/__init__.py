"""The dashboard: a Solara page over `viz.dashboard.live`. It knows systems only by their seam."""
