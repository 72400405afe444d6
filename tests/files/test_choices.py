"""What LOAD chooses where the file does not say, and how it tells."""

import pytest
from support.files import edges, load

import gql


def ends(session):
    return [(source.partition(":")[2], target.partition(":")[2]) for source, _, target, _ in edges(session)]


@pytest.mark.parametrize(
    "pair",
    [
        "origin,destination",
        "Sender,Receiver",
        "payer,payee",
        "from_account,to_account",
        "start station,end station",
        "nameOrig,nameDest",
        "PULocationID,DOLocationID",
        "user1,user2",
        "user_a,user_b",
        ":START_ID(p),:END_ID(p)",
    ],
)
@pytest.mark.parametrize("is_swapped", [False, True])
def test_the_ends_are_found_by_their_names(session, pair, is_swapped):
    names = pair.split(",")[:: -1 if is_swapped else 1]
    result = load(session, "EDGE e", f"start_date,end_date,{','.join(names)}\n2024-01-01,2024-01-02,x,y\n")
    assert ends(session) == [("y", "x") if is_swapped else ("x", "y")]
    assert result.warnings == []


def test_ids_come_before_names_and_measures_are_no_ends(session):
    header = "trip,start_lat,end_lat,start_name,end_name,start_id,end_id"
    assert load(session, "EDGE e", f"{header}\n9,1.5,2.5,Here,There,1,2\n").warnings == []
    assert ends(session) == [("1", "2")]


def test_numbered_columns_give_way_to_first_ones_that_share_their_values(session):
    result = load(session, "EDGE e", "team,opponent,kit1,kit2\nx,y,red,blue\ny,x,red,white\n", "(header = true)")
    assert ends(session) == [("x", "y"), ("y", "x")]
    assert "source = 'kit1'" in result.warnings[0]


def test_first_columns_that_hold_stored_keys_stay_the_ends(people):
    load(people, "EDGE flew", "pilot,copilot,origin,destination\nann,bob,OSL,BGO\n")
    assert people.execute("MATCH (a)-[e:flew]->(b) RETURN a.id, b.id, e.origin").rows == [("ann", "bob", "OSL")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("start_date,end_date,who,whom\n2024-01-01,2024-01-02,x,y\n", "holds dates"),
        ("day,who,whom\n2024-01-01,x,y\n2024-01-02,y,z\nlater,z,x\n", "holds dates"),
        ("id,when,who,whom\n1,2024-01-01 10:00,x,y\n2,2024-01-02 11:00,y,z\n", "source = 'who', target = 'whom'"),
        ("amount,delay,who,whom\n5,1,x,y\n", "holds a measure"),
        ("0.5 1.25 x\n0.75 2.5 y\n", "holds fractions"),
    ],
)
def test_columns_that_cannot_be_ends_are_refused(session, content, cause):
    with pytest.raises(gql.FileError, match="source and target") as refusal:
        load(session, "EDGE e", content)
    assert cause in refusal.value.message
    assert session.execute("SHOW VERTICES").rows == []


def test_keys_may_look_like_fractions_or_dates(session):
    load(session, "EDGE cites", "0704.0001 0704.0002\n0704.0002 0704.0003\n")
    session.execute("CREATE VERTEX day(PRIMARY KEY id STRING); INSERT (:day {id: '2024-01-01'})")
    load(session, "EDGE next", "one,other\n2024-01-01,2024-01-01\n")
    assert len(edges(session)) == 3


def test_a_row_id_before_two_likely_ends_is_warned_of(session):
    (warning,) = load(session, "EDGE e", "id,who,whom\n1,x,y\n2,y,z\n").warnings
    assert "source = 'who', target = 'whom'" in warning


@pytest.mark.parametrize(
    ("header", "rest", "is_warned"),
    [
        ("customer_id,product_id", "", True),
        ("customer_id,product_id", "(from_type = 'buyer', to_type = 'item')", False),
        ("user_id,friend_id", "", False),
        ("source,target", "", False),
    ],
)
def test_two_kinds_of_things_with_the_same_keys(session, header, rest, is_warned):
    warnings = load(session, "EDGE e", f"{header}\n1,2\n2,3\n", rest).warnings
    assert ["from_type = 'customer', to_type = 'product'" in each for each in warnings] == [True] * is_warned


def test_several_labels_in_one_load_are_warned_of(session):
    content = "id:ID,:LABEL\na,Person\nb,City\n"
    assert "WHERE `:LABEL` = 'Person'" in load(session, "VERTEX v", content).warnings[0]
    assert load(session, "VERTEX w", content, "WHERE `:LABEL` = 'Person'").warnings == []


@pytest.mark.parametrize(
    "content",
    [
        '{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 1}]}',
        ",a,b,c\na,0,1,1\nb,1,0,0\nc,1,1,0\n",
        "digraph { a -> b }\n",
        "%%MatrixMarket matrix array real general\n1 1\n5\n",
    ],
)
def test_a_whole_graph_is_no_table(session, content):
    with pytest.raises(gql.FileError, match="IMPORT GRAPH"):
        load(session, "EDGE e", content, name="f")


@pytest.mark.parametrize(
    ("banner", "word"),
    [("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1", "undirected"), ("% bip unweighted", "bipartite")],
)
def test_edge_lists_with_a_banner_load_with_a_warning(session, banner, word):
    assert word in load(session, "EDGE e", f"{banner}\n2 1\n", name="f").warnings[0]
    assert ends(session) == [("2", "1")]


def test_the_summary_has_the_choices(session):
    result = load(session, "EDGE pays", "when,payer,payee,amount\n2024-01-01,x,y,1.5\n")
    assert result.columns == ["loaded", "skipped"]
    assert result.summary == (
        "pays: 1 edge added; ends: payer (node) -> payee (node); 2 vertices of node made for the ends;"
        " new types: node (key id STRING), pays; columns: when DATE, amount DOUBLE"
    )
    assert "key: code" in load(session, "VERTEX city", "code,size\nOSL,7\n").summary
