"""Ordinary files that could be misread in silence."""

import pytest

from eductor.errors import InputError

PROSE = "".join(
    f"# Note {n}: see Smith, Jones, 19{n % 90 + 10}; it's 5\" wide\n" for n in range(150)
)


@pytest.mark.parametrize(
    ("content", "spec", "expected"),
    [
        (PROSE + " 1958  3  315.7\n 1958  4  317.5\n", "v.txt:3", [315.7, 317.5]),
        (
            PROSE + "year,co2\n1958,315.7\n# moved, in 1959\n1960,317.5\n",
            "v.csv:co2",
            [315.7, 317.5],
        ),
        (
            "% Land\n% Year, Month, Anomaly\n 1850 1 -0.7\n%\n 1850 2 0.2\n",
            "v.txt:anomaly",
            [-0.7, 0.2],
        ),
        ("#YY MM WSPD\n#yr mo m/s\n2024 01 5.0\n", "v.txt:WSPD", [5.0]),
        ("#Fields: date bytes\n2024-01-01 512\n", "v.log:bytes", [512]),
        ("# x,y\n1,2\n#3,4\n5,6\n", "v.csv:y", [2, 6]),
        ("# made today\n\n1\n# a pause\n2\n", "v.txt", [1, 2]),
        ('a,b\n1,"x\n# y"\n# "z\n2,w\n', "v.csv:b", ["x\n# y", "w"]),
        ("#,name\n1,Ann\n", "v.csv:name", ["Ann"]),
        ("colour,name\n#ff0000,red\n#0000ff,blue\n", "v.csv:name", ["red", "blue"]),
        ("tag,n\n#one,1\n#two,2\n", "v.csv:n", [1, 2]),
        ("item,n\nGDP,5\n% of GDP,3.5\n", "v.csv:n", [5, 3.5]),
        ("hello\n# heading\n", "v.txt", ["hello", "# heading"]),
        ("Year Jan\n1900 1\n\nYear   Jan\n1901 2\n", "v.txt:2", [1, 2]),
        ("Site A\n\nk,v\nx,1\nSite A\n\nk,v\ny,2\n", "v.csv:v", [1, 2]),
        ("Index in 0.01 degrees C\n\nYear Jan\n1880 -18\n1881 -19\n", "v.txt:jan", [-18, -19]),
        ("Index in 0.01 degrees C\n\nYear Jan\n1880 -18\n1881 -19\n", "v.txt:2", [-18, -19]),
        ("v\n1\nv\n2\n", "v.csv:v", [1, 2]),
        ("d,v\n" + "1,-\n" * 300 + "2,1.5\n3,..\n", "v.csv:v", [*[None] * 300, 1.5, None]),
        ("d,v\nMon,MM\nTue,MM\nWed,2\nThu,MM\n", "v.csv:v", [None, None, 2, None]),
        (
            't,v\na,"($1,030.50)"\nb,17.25-\nc,$(2)\nd,- 3.5\n',
            "v.csv:v",
            [-1030.5, -17.25, -2, -3.5],
        ),
        ("t;v\na;1.234,50-\nb;5,00 DR\nc;6,00 CR\n", "v.csv:v", [-1234.5, -5.0, 6.0]),
        ("t,v\na,5.00\nb,6.00 CR\n", "v.csv:v", [5.0, None]),
        ("n,v\n1,Ann\n2,Bo\n3,1990-\n4,Cy\n", "v.csv:v", ["Ann", "Bo", "1990-", "Cy"]),
        ('{"a": {"b c": [4, 5]}}\n{"a": null}\n', "v.jsonl:a.b_c.2", [5, None]),
        ('{"a.b": 1, "a": {"b": 2}}\n', "v.jsonl:a.b", [1]),
        ('{"units": {"t": "C"}, "hourly": {"t": [1, 2]}}', "v.json:hourly.t", [1, 2]),
        ('{"bbox": [0], "features": [{"p": {"m": 3}}]}', "v.json:p.m", [3]),
        ('{"data": {"rows": [{"p": 3}, {}]}}', "v.json:data.rows.p", [3, None]),
    ],
)
def test_values(read, gaps, content, spec, expected):
    assert repr(gaps(read(content, spec))) == repr(expected)


@pytest.mark.parametrize(
    ("content", "spec", "first_line"),
    [
        ("Price,Close\nTicker,ACME\nDate,\n2024-01-02,1\n2024-01-03,2\n", "v.csv:Close", 4),
        (",a,b\nDate,,\n2024-01-02,1,5\n2024-01-03,2,6\n", "v.csv:a", 3),
        ("year,mass\n,1000 t\n2020,1\n2021,2\n", "v.csv:mass", 3),
        ("site\twhen\tflow\n5s\t20d\t14n\nA\t2024-01-02\t1\nA\t2024-01-03\t2\n", "v.tsv:flow", 3),
        ("a,b\n(1),(2)\n1,5\n2,6\n", "v.csv:a", 3),
        ("t,a,b\ns,1,m\n0,1,5\nt,a,b\ns,1,m\n1,2,6\n", "v.csv:2", 3),
        ("t,a\ns,m\nSmp,Avg\n0,1\n", "v.csv:a", 4),
    ],
)
def test_more_rows_of_header_are_never_data(read, content, spec, first_line):
    with pytest.raises(InputError, match=f"skip it with --first-line {first_line},"):
        read(content, spec)
    assert read(content, spec, first_line=first_line) in ([1], [1, 2])


@pytest.mark.parametrize(
    ("content", "spec", "message"),
    [
        ("day,v\nMon,1\n# Tue,2\nWed,3\n", "v.csv:v", "line 3.*--comments"),
        ("a,b\n1,2\nb,a\n3,4\n", "v.csv:a", "line 3: another header"),
        ("Year Mean temp Rain\n1900 1 2\n1901 3 4\n", "v.txt:temp", "4 words.*3 fields"),
        ("#   date mean\n1958 3 315.7\n", "v.txt:mean", "no column `mean`"),
        ("id,v\n1,5\n2,6\nSource: office\n", "v.csv:v", "line 4.*a note.*--last-line"),
        ("land,2019,2020\nPeru,1,2\n", "v.csv:3", "--header-line 1"),
        ("a," * 300_000 + "\n1\n", "v.csv:1", "limit of 200,000 columns"),
    ],
    ids=lambda value: value[:20],
)
def test_doubts_are_refused(read, content, spec, message):
    with pytest.raises(InputError, match=message):
        read(content, spec)


def test_the_comment_sign_can_be_stated(read):
    content = "day,v\nMon,1\n# Tue,2\n"
    assert read(content, "v.csv:v", comments="#") == [1]
    assert read(content, "v.csv:v", comments="none") == [1, 2]
    assert read("// made, today\n1,2\n// x\n3,4\n", "v.csv:2", comments="//") == [2, 4]


@pytest.mark.parametrize(
    ("content", "spec"),
    [("d,v\n1,-999.0\n2,5\n3,M\n", "v.csv:v"), ('[-999, 5, "M"]', "v.json")],
)
def test_markers_of_a_missing_value(read, gaps, content, spec):
    assert gaps(read(content, spec, missing=("-999", "M"))) == [None, 5, None]


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Přerov Třebíč", "cp1250"),
        ("Plzeň Děčín Brno", "cp1250"),
        ("Łódź Kraków", "cp1250"),
        ("Gdańsk", "cp1250"),
        ("Győr Pécs", "cp1250"),
        ("Petrović Čakovec", "cp1250"),
        ("Braşov", "cp1250"),
        ("İstanbul Muğla Eskişehir", "cp1254"),
        ("Šiauliai Panevėžys", "cp1257"),
        ("강릉", "cp949"),
        ("서울 부산", "cp949"),
        ("表", "cp932"),
        ("台北", "cp950"),
        ("Köln Genève", "cp850"),
    ],
)
def test_another_code_page_is_refused(read, words, encoding):
    content = "".join(f"{word},1\n" for word in ["town", *words.split()]).encode(encoding)
    with pytest.raises(InputError, match="--encoding"):
        read(content, "v.csv:town")
    assert read(content, "v.csv:town", encoding=encoding) == words.split()


@pytest.mark.parametrize(
    "word",
    """Tromsø Næstved Ålesund Genève Orléans cœur Noël Besançon août München Straße São Conceição
    Camões Ibáñez Forlì Città Reykjavík Garðabær Þórshöfn Hämeenlinna Malmö België Škoda 20°C m²
    µg/m³ 1ª Nº £5k ½ «oui» ¿Qué? Nestlé® d\u2019été Köln\u2013Bonn piñata crème
    Sète Liège""".split(),  # noqa: SIM905
)
def test_western_text_needs_no_option(read, word):
    assert read(f"n,town\n1,{word}\n".encode("cp1252"), "v.csv:town", text_columns=("town",)) == [
        word
    ]
