"""A small file in each format of whole graphs, with the oddities of real ones; and their parsers without a database."""

from typing import NamedTuple

from gql.exchange.formats.graphs.documents import Document
from gql.exchange.formats.graphs.neo4j_admin import read_neo4j_admin
from gql.exchange.formats.graphs.registry import READERS
from gql.exchange.graphs.reading import contents_of
from gql.graph.control import Control
from gql.values import convert

SAMPLES = {
    "graphml": """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns/graphml" xmlns:y="http://www.yworks.com/xml/graphml">
<key id="n" for="node" attr.name="age" attr.type="int"><default>7</default></key>
<key id="w" for="edge" attr.name="weight" attr.type="double"/>
<key id="g" for="node" yfiles.type="nodegraphics"/><key id="h" for="edge" yfiles.type="edgegraphics"/>
<graph edgedefault="undirected">
<node id="1"><data key="n">30</data><data key="g"><y:ShapeNode><y:NodeLabel>Åsa<y:LabelModel>
  </y:LabelModel></y:NodeLabel><y:NodeLabel hasText="false"/></y:ShapeNode></data></node>
<node id="2"><data key="g"><y:ProxyAutoBoundsNode><y:Realizers active="1">
  <y:GroupNode><y:NodeLabel>open</y:NodeLabel></y:GroupNode><y:GroupNode><y:NodeLabel>shut</y:NodeLabel></y:GroupNode>
</y:Realizers></y:ProxyAutoBoundsNode></data></node>
<edge id="e" source="1" target="2"><data key="w">1.5</data>
  <data key="h"><y:PolyLineEdge><y:EdgeLabel>a &amp; b</y:EdgeLabel></y:PolyLineEdge></data></edge>
<edge source="2" target="2" directed="true"/>
</graph></graphml>
""",
    "gexf": """<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://gexf.net/1.3" version="1.3"><meta><creator>Gephi</creator></meta>
<graph defaultedgetype="directed" mode="dynamic" timeformat="date">
<attributes class="node"><attribute id="0" title="ok" type="boolean"><default>true</default></attribute>
<attribute id="1" title="tags" type="liststring"/><attribute id="2" title="score" type="integer"/></attributes>
<nodes count="2">
<node id="a" label="Åsa" start="2020-01-02"><attvalues><attvalue for="0" value="false"/>
  <attvalue for="1" value="[x, 'y, z']"/><attvalue for="2" value="1" end="2021-01-01"/>
  <attvalue for="2" value="2" start="2021-01-01"/></attvalues>
  <viz:color r="255" g="0" b="16"/><viz:position x="1.5" y="-2"/><viz:size value="3"/>
  <nodes><node id="c"><attvalues><attvalue id="1" value="p|q"/></attvalues></node></nodes></node>
<node id="b"><spells><spell start="2020-01-01"/></spells></node>
</nodes>
<edges><edge id="0" source="a" target="b" weight="2"/><edge source="b" target="c" type="undirected" label="l"/></edges>
</graph></gexf>
""",
    "gml": """# by hand
Creator "someone, on a Friday"
graph
[
  directed 1
  node [ id 0 label "&#197;sa &amp; AT&T" value 1 graphics [ x 1.5 fill "#ff0000" ] ]
  edge [ source 0 target 1 value 2.5E1 tag "a" tag "b" ]
  node [ id 1 label "two
lines" value -2 ]
  node [ id 7 ]
  edge [ source 1 target 0 value -INF directed 0 ]
]
""",
    "node-link": """{"directed": false, "multigraph": false, "graph": {"name": "g"},
"edges": [{"source": "a", "target": "b", "weight": 1.5},
  {"source": "b", "target": "b"}],
"nodes": [{"id": "a", "tags": ["x"], "at": {"x": 1}},
  {"id": "b", "name": "Åsa"},
  {"id": "c"}]}
""",
    "dot": r"""/* a comment */
# 1 "from the preprocessor"
strict digraph "the graph" {
  rankdir=LR; node [shape=box, label="\N"]; edge [weight=2]
  a -> b:out:s -> {c; d} [color="r" + "ed"];
  subgraph cluster_0 { node [shape=oval]; label="zero"; e [label=<<b>Åsa</b>>]; a }
  "say \"x\"\
y" [width=.5][label="1\n2"]  // isolated
  a -> b [weight=3]; c, d -> -1.5
}
""",
    "pajek": """% a project
*Network Two relations
*Vertices 4
 1 "Åsa Berg" 0.1 0.2 0.5 box ic Red x_fact 2
 2 Bob [1-3]
 4 "&#34;D&#34;"
*Arcs :1 "likes"
 1 2 2.5 l "a lot"
*Edges
 2 3
 1: 3 4 -1
*Arcslist
 4 1 2
*Edgeslist
 3 1
*Matrix :2
 0 0 0 7
 0 0 0 0
 0 0 0 0
 0 0 0 0

*Partition team.clu
*Vertices 4
1
1
2
2
""",
    "matrix-market": """%%MatrixMarket matrix coordinate real symmetric
% a comment

 4 4 3
2 1 .5
3\t2  -1.0D+01
3 3 0
""",
    "metis": """% sizes, two weights for each vertex, and weights of edges
4 2 111 2
1 5 6 2 7
2 1 1 1 7 3 8
% between
3 0 0 2 8
4 9 9
""",
    "dimacs": """c a flow
p max 4 2
n 1 s
n 3 t
a 1 2 5
c between
a 2 3 7
""",
    "konect": """% bip posweighted
% 3 2 3
1 1 2 1000
1\t2\t0.5\t1001
2 1 1
""",
    "matrix": """,a,"b, c",d
a,0,1.5,
"b, c",1.5,2,0
d,0,0.0,0
""",
    "apoc": """{"type":"node","id":"0","labels":["Person","Admin"],"properties":{"id":5,"kids":["x"]}}
{"type":"node","id":"1","labels":["City"],"properties":{"name":"Åre"}}
{"type":"node","id":"2"}
{"id":"0","type":"relationship","label":"IN","properties":{"since":1993},"start":{"id":"0"},"end":{"id":"1"}}
""",
    "neo4j-admin": """pid:ID(P),name,born:date,seen:datetime,scores:int[],ok:boolean,x:IGNORE,:LABEL
1,"Berg, ""Åsa""
jr",2001-02-03,2020-01-01T10:00:00+02:00[Europe/Athens],1;2,TRUE,?,Person;Admin
2,"",,,,false,,Person

3,NA,,,"",,,
""",
}
NEO4J_EDGES = """:START_ID(P)|:END_ID(P)|:TYPE|w:float
1|2|KNOWS|0.5
2|3||
"""


class Parsed(NamedTuple):
    # The properties that are not null, by `type:key`.
    vertices: dict[str, dict]
    # (source, type, target, properties)
    edges: list[tuple]
    warnings: str

    @property
    def pairs(self):
        return [(source.partition(":")[2], target.partition(":")[2]) for source, _, target, _ in self.edges]


def parsed(form, *contents):
    documents = [Document(f"f{n or ''}", c.encode() if isinstance(c, str) else c) for n, c in enumerate(contents)]
    with Control(memory_limit=1 << 28).active() as control:
        graph = read_neo4j_admin(documents, "f", are_in_order=True) if documents[1:] else READERS[form](documents[0])
        requests = contents_of(graph, form).requests
    vertices, edges = {}, []
    for request in requests:
        options, names = request.options, request.source.names
        for batch in request.source.batches():
            for row in zip(*map(convert.to_python, batch.columns), strict=True):
                own = {name: value for name, value in zip(names, row, strict=True) if value is not None}
                if request.kind == "vertex":
                    vertices[f"{request.name}:{own[options.key]}"] = own
                else:
                    source, target = own.pop(options.source), own.pop(options.target)
                    edges.append((f"{options.from_type}:{source}", request.name, f"{options.to_type}:{target}", own))
    return Parsed(vertices, sorted(edges, key=repr), "\n".join(control.warnings))
