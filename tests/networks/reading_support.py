"""Small tables, and ways to read them without a file."""

import csv
import io
from dataclasses import replace

import numpy as np
import openpyxl

from ecoduet_core.errors import InputError
from networks.reading.excerpts import UsedCells
from networks.reading.options import Options
from networks.reading.sources import NetworkFile

LIST = "plant,animal,visits\nclover,bee,6\nclover,fly,2\nsage,bee,1\nsage,moth,3\n"
CLEAN = ("clover", "sage"), ("bee", "fly", "moth"), [[6, 2, 0], [1, 0, 3]]
CHAIN = [["alga", "daphnia"], ["daphnia", "perch"]]


def as_file(content, species=None, **options):
    files = {"web.csv": content.encode() if isinstance(content, str) else content}
    if species:
        files["species.csv"], options["species_file"] = species.encode(), "species.csv"
    return NetworkFile("web.csv", files, Options.of(options))


def read(content, species=None, **options):
    """Every table that a test reads must also be read alike from the cells that a result saves."""
    file = as_file(content, species, **options)
    network = file.read()
    try:
        again = replace(file, files=UsedCells(network.excerpts)).read()
    except InputError as error:
        raise AssertionError(f"its saved cells are refused: {error}") from None
    assert _all_facts(again) == _all_facts(network)
    return network


def _all_facts(network):
    plain = {key: np.asarray(own).tolist() for key, own in vars(network).items()}
    return {k: own for k, own in plain.items() if not k.startswith(("notes", "excerpts", "unsel"))}


def facts(network):
    return network.plants, network.animals, network.weights.tolist()


def links(web):
    return web.to_pandas().to_numpy().tolist()


def said(network):
    return " ".join(network.notes)


def workbook(merged=(), **sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(io.StringIO(rows)) if isinstance(rows, str) else rows:
            sheet.append([int(c) if isinstance(c, str) and c.isdigit() else c or None for c in row])
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(saved)
    return saved.getvalue()
