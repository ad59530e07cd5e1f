"""The equations of mutualism (García-Algarra 2016, chapter 2), over plain arrays."""
