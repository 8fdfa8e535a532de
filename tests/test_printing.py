import copy
import pickle
import subprocess
import sys
import xml.etree.ElementTree as ET

from spam_explorer.printing import CodedWarning, Table


def test_every_part_of_a_table_stays_text():
    page = ET.fromstring(Table("<t>", ["<h>"], [["a&b"], [1234]], ["<n>"], ["<w>"]).html())
    texts = [text for text in page.itertext() if text.strip()]
    assert texts == ["<t>", "<h>", "a&b", "1,234", "<n>", "Warning: <w>"]


def test_a_coded_warning_is_text_and_keeps_its_code_when_it_is_copied():
    warning = CodedWarning("Too few runs.", "few_runs", runs=12)
    for same in warning, copy.deepcopy(warning), pickle.loads(pickle.dumps(warning)):
        assert (same, same.code, same.numbers) == ("Too few runs.", "few_runs", {"runs": 12})


def test_jinja_is_loaded_only_when_html_is_needed():
    code = "import sys, spam_explorer; sys.exit('jinja2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
