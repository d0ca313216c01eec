from pathlib import Path

from django.template.loader import render_to_string

ROOT = Path(__file__).parents[1]


def test_no_line_of_markup_style_or_script_is_too_long_to_read():
    files = [*ROOT.glob("templates/*/*"), *ROOT.glob("templates/*.*"), *ROOT.glob("static/*/*")]
    too_long = [
        f"{file.name}:{number}"
        for file in files
        for number, line in enumerate(file.read_text("utf-8").splitlines(), start=1)
        if len(line) > 120 and file.parent.name != "vendor"
    ]
    assert len(files) > 50
    assert too_long == []


def test_a_templates_indentation_is_not_sent_and_a_values_is():
    html = render_to_string("frame/toast.html", {"message": "one\n  two", "level": "info"})
    assert html.count("\n ") == 1
    assert "one\n  two" in html
