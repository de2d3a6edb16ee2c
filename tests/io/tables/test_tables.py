import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from keynet.errors import UnreadableFileError
from keynet.io.tables import read_table
from keynet.io.tables.decimals import read_numbers

CLEAN = 'path,key,group\na.mid,F# minor,Édith Müller\n#1.mid,C,"Crosby, Stills"\n'
CELLS = [
    {"path": "a.mid", "key": "F# minor", "group": "Édith Müller"},
    {"path": "#1.mid", "key": "C", "group": "Crosby, Stills"},
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, columns=("path", "key"), encoding=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, encoding=encoding)

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert [row.cells for row in read(CLEAN.encode(encoding))] == CELLS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("group", ["Björk", "Sigur Rós", "Mötley Crüe", "Ærø", "Saint-Saëns", "Beyoncé"])
def test_one_accent_is_enough(read, group, encoding):
    for padding in (0, 1, 500):
        text = "path,key,group\n" + "a.mid,C,x\n" * padding + f"b.mid,C,{group}\n"
        assert read(text.encode(encoding))[-1].cells["group"] == group


@pytest.mark.parametrize(("group", "page"), [("Пётр Чайковский", "cp1251"), ("Lutosławski", "cp1250")])
def test_a_named_code_page_is_for_files_that_are_not_unicode(read, group, page):
    for saved_as in (page, "utf-8", "utf-16"):
        [row] = read(f"path,key,group\na.mid,C,{group}\n".encode(saved_as), encoding=page)
        assert (row.cells["group"], row.encoding) == (group, saved_as.replace("-", "_"))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace("; ", ", "),
        CLEAN.replace(",", "\t").replace("\t ", ", "),
        CLEAN.replace("path,key,group", "PATH, Key ,Group"),
        ' path , key , group \n a.mid\xa0, F# minor , Édith Müller \n #1.mid , C , "Crosby, Stills" \n',
        'My 12" records; keys, 2024\n\n' + CLEAN,
        "sep=,\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
        CLEAN.replace("\n", ",,\n"),
        "# " + CLEAN,
        "# path,key\n" + CLEAN,
        f"```csv\n{CLEAN}```\n",
        "|path|key|group|\n|---|:---:|---|\n|a.mid|F# minor|Édith Müller|\n| #1.mid | C | Crosby, Stills |",
        "".join('"' + line.replace('"', '""') + '"\n' for line in CLEAN.splitlines()),
        "," + CLEAN.replace("\n", "\n,"),
        CLEAN.replace("\n#", "\n# a remark, with, three, commas\n\ufeffpath,key,group\n#") + "\x1a",
    ],
)
def test_layouts(read, content):
    assert [row.cells for row in read(content)] == CELLS


def test_line_numbers_count_titles_and_cells_of_two_lines(read):
    rows = read('title\n\npath,key,note\na.mid,C,"one\ntwo" \n\nb.mid,D\n')
    assert [(row.line, row.cells["note"]) for row in rows] == [(4, "one\ntwo"), (7, "")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("\nfile,tonality\na.mid,C\n", "line 2: expected a header with the columns path, key"),
        ("path,key,KEY\n", "line 1: two columns are named 'key'"),
        ("path,key\na,b.mid,C\n", "line 2: 3 cells for 2 columns"),
        ('path,key\na.mid,"C\nb.mid,D\n', "line 2: a quote is not closed"),
        ('path,key\na.mid,"C\n"b.mid",D\n', "line 2: a quote is not closed"),
        (b"path,key\n\x81\xd8\xd8\xd8,C\n", "not a text file in UTF-8, UTF-16 or cp1252"),
        (b"PK\x03\x04\x14\x00", "save it as CSV"),
        (b"MThd\x00\x00\x00\x06\x00\x01\x00\x03\x03\xc0MTrk", "not a text file"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(UnreadableFileError, match=rf"table\.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        ("0,5;1,250", [0.5, 1.25]),
        ("0.5;10,5", [0.5, 10.5]),
        ("1.500;1e1", [1.5, 10]),
        ("1234,5;,5", [1234.5, 0.5]),
    ],
)
def test_numbers(read, cells, numbers):
    assert read_numbers(read(f"a;b\n{cells}", "ab"), "ab") == [numbers]


@pytest.mark.parametrize("cells", ["0;1,234.5", "0;1 234", "0;nan", "0;1e999", "0;1_0", "0;1:30", "0;"])
def test_doubtful_numbers_are_refused(read, cells):
    with pytest.raises(UnreadableFileError, match="line 2: the b "):
        read_numbers(read(f"a;b\n{cells}", "ab"), "ab")


CELL = st.text("ab é♯,;\t\n\"'#|", max_size=6).map(lambda text: f"x{text}x")


@settings(derandomize=True, database=None, deadline=None)
@given(
    st.lists(st.tuples(CELL, CELL), max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_whatever_the_csv_module_writes_is_read_back(read, rows, delimiter, quoting, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("path", "key"), *rows])
    assert [tuple(row.cells.values()) for row in read(text.getvalue().encode(encoding))] == rows
