"""Reading a PDF with another program than the one that wrote it."""

import shutil
import subprocess

import pytest


def text_of(content):
    """On one line."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext (Debian: apt install poppler-utils)")
    text = subprocess.check_output(["pdftotext", "-raw", "-", "-"], input=content).decode()
    return " ".join(text.split())
