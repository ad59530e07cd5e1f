"""One scheduler, run over Mesa agents or compiled over records. It knows no system."""
