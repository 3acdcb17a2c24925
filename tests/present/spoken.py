"""All the text of a document, as a reader meets it."""

import html
import io
import json
import re
from urllib.parse import unquote

import openpyxl
import pptx


def on_slides(content):
    """For each slide, with its tables and the speaker's notes."""
    for slide in pptx.Presentation(io.BytesIO(content)).slides:
        parts = [shape for shape in slide.shapes if shape.has_text_frame]
        parts += [cell for shape in slide.shapes if shape.has_table for cell in shape.table.iter_cells()]
        yield "\n".join(part.text for part in [*parts, *([slide.notes_slide.notes_text_frame] * slide.has_notes_slide)])


def in_workbook(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return "\n".join([*book.sheetnames, *(str(cell) for sheet in book for row in sheet.values for cell in row if cell)])


def on_page(content):
    """With its pictures' text and descriptions, but without the parts that are the analyst's."""
    body = re.search("(?s)<body>(.*?)(<script>|</body>)", content.decode())[1]
    body = re.sub('(?s)<details [^>]*lang="en">.*?</details>', "", body)
    body = re.sub('<img alt="([^"]*)" src="[^,]*,([^"]*)">', lambda found: found[1] + unquote(found[2]), body)
    return html.unescape(re.sub("<[^>]*>", "\n", body))


def sent_to_scripts(content):
    return json.loads(re.search(r"<script>startReport\((.*)\);</script>", content.decode())[1])
