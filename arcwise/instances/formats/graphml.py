"""GraphML files, through networkx."""

from typing import Any
from xml.etree.ElementTree import ParseError

from arcwise.instances.errors import InputError
from arcwise.instances.files import PathLike, naming
from arcwise.instances.formats import markup
from arcwise.instances.formats.table_sources import load_table
from arcwise.instances.graphs.reading import from_graph
from arcwise.instances.instance import Instance
from arcwise.instances.sheets.labels import style_for
from arcwise.instances.sheets.options import Options


def _networkx() -> Any:
    try:
        import networkx
    except ImportError:
        raise InputError("GraphML needs networkx: pip install 'arcwise[networkx]'") from None
    return networkx


def read(text: str, path: PathLike, name: str, options: Options) -> Instance:
    sheets = {title: load_table(given, title, options) for title, given in options.tables.items()}
    with naming(path):
        networkx = _networkx()
        try:
            graph = networkx.parse_graphml(markup.checked(text), force_multigraph=True)
        except InputError:
            raise
        except (
            ParseError,
            networkx.NetworkXError,
            LookupError,
            ValueError,
            TypeError,
            AttributeError,
        ) as error:
            raise InputError(f"not valid GraphML: {error!s:.200}") from None
        if "links" in sheets or options.directed not in (None, graph.is_directed()):
            raise InputError("the graph states its links and whether they are directed, so no flag can")
        edges = (data for *_, data in graph.edges(data=True))
        for kind, records in (("node", graph.nodes.values()), ("edge", edges)):
            defaults = graph.graph.get(f"{kind}_default", {})  # networkx leaves these to its caller
            for data in records:
                data |= defaults | data
        graph.graph.setdefault("name", name)
        return from_graph(Instance, graph, sheets, options)


def render(instance: Instance) -> str:
    networkx = _networkx()
    style_for(instance.network.labels)
    text = "\n".join(networkx.generate_graphml(instance.to_networkx(), prettyprint=True)) + "\n"
    try:
        markup.parse_xml(text)
    except InputError:
        raise InputError("XML cannot hold a control character that a name or cell has; use .json") from None
    return text
