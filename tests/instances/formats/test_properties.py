"""Seeded: every format gives back what was written, and damage gives a message or a valid instance."""

import io
import random
import shutil
import zipfile
from operator import attrgetter

import pytest

import arcwise
from tests.instances.formats.samples import save
from tests.oracles import FIXTURES

NAMES = [
    "NA",
    "007",
    "7",
    "1.0",
    "1e3",
    "TRUE",
    "=1+1",
    "'=x",
    "-5",
    "@a",
    "#N/A",
    "a,b",
    'x "y"',
    "a;b",
    "from",
]
NAMES += ["to", "two\nlines", "Łódź", "東京", "\x07", "_x0041_", "2024-05-01", "nan", "<b>&"]


ROUNDS = 150


def random_instance(seed):
    chance = random.Random(seed)
    problem = ("capacitated", "bilevel", "multilayer")[seed % 3]
    pools = (NAMES, [-3, 0, 1, 2, 10**17 + 1, 77], list("123456"), [1, 2, "a", "b", "007"])
    nodes = chance.sample(pools[seed // 3 % 4], 5)

    def numbers(count, *more):
        pool = (0, 1.234, 1e-9, 0.1 + 0.2, 1e18, 1500, *more)
        return [chance.choice((*pool, chance.uniform(0, 1e4))) for _ in range(count)]

    def layer(**more):
        ring = {"tail": nodes + nodes[:1], "head": nodes[1:] + nodes[:1] + nodes[2:3]}
        return ring | {"fixed_cost": numbers(6)} | more

    links = layer(unit_cost=numbers(6), road=chance.choices([*NAMES[:2], *NAMES[6:], None], k=6))
    links["road"][0] = "A1"
    fields = {"problem": problem, "name": chance.choice([*NAMES, ""]), "directed": seed % 6 != 1}
    links |= {"length": numbers(6)} if problem == "bilevel" else {"capacity": numbers(6, None)}
    if not fields["directed"]:
        links["reverse_unit_cost"] = numbers(6)
    if problem == "multilayer":
        links["support"] = paths = [[0], [1], [2], [3], [4], [0, 1]]
        limits = {"capacity": numbers(6, None), "design_capacity": [None, 1, 2, 3, 4, 5]}
        fields["layers"] = [layer(**limits, support=paths), layer(**limits)]
    if seed % 2:
        through = [chance.random() < 0.7 for _ in nodes]
        fields["nodes"] = {"node": nodes, "through": through, "x": numbers(5, -1.5), "y": numbers(5, None)}
        fields["commodity_costs"] = {"link": [5, 0], "commodity": [0, 1], "unit_cost": numbers(2)}
    commodities = {"origin": nodes[:2], "destination": nodes[3:], "demand": numbers(2), "class": [3, None]}
    return arcwise.Instance(links, commodities, **fields)


@pytest.mark.filterwarnings("error", "ignore:these columns play no part")
@pytest.mark.parametrize("name", ["net", "net.xlsx", "net.json", "net.json.gz"])
@pytest.mark.parametrize("seed", range(24))
def test_files_round_trip(tmp_path, seed, name):
    instance = random_instance(seed)
    arcwise.write(instance, tmp_path / name)
    copy = arcwise.read(tmp_path / name)
    assert (copy.tables(), copy.name) == (instance.tables(), instance.name)
    assert copy.fingerprint() == instance.fingerprint()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(0, 48, 6))
def test_dow_round_trips(tmp_path, seed):
    instance = random_instance(seed)
    arcwise.write(instance, tmp_path / "net.dow.gz")
    network, copy = instance.network, arcwise.read(tmp_path / "net.dow.gz").network
    limited = network.links.capacity < float("inf")
    assert (copy.links.capacity == network.links.capacity)[limited].all()
    for name in (
        "links.tail",
        "links.head",
        "links.fixed_cost",
        "unit_cost",
        "origin",
        "destination",
        "demand",
    ):
        assert (attrgetter(name)(copy) == attrgetter(name)(network)).all()


@pytest.mark.parametrize("seed", range(24))
def test_graphs_round_trip(seed):
    pytest.importorskip("networkx")
    instance = random_instance(seed)
    copy = arcwise.Instance.from_networkx(instance.to_networkx())
    assert (copy.fingerprint(), copy.name) == (instance.fingerprint(), instance.name)
    assert copy.tables()["links"] == instance.tables()["links"]


def damaged(data, chance):
    at = chance.randrange(len(data))
    if chance.random() < 0.1:
        return data[:at]
    patch = chance.choice(
        [b"", b"1e999", b"nan", b"\r\n", *(bytes([x]) for x in b"\0\xff\x81\"',;:.-9 \n<>~=")]
    )
    return data[:at] + patch + data[at + chance.randrange(4) :]


def damaged_inside(data, chance):
    """A workbook whose checksums still hold."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result, "w") as target:
        victim = chance.choice([name for name in source.namelist() if "theme" not in name])
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), chance) if name == victim else source.read(name))
    return result.getvalue()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("form", ["tables", "layers", "zip", "xml", "gzip", "tntp"])
def test_a_damaged_file_gives_a_message_or_a_valid_instance(tmp_path, form):
    chance, folder, options = random.Random(1), tmp_path / "in", {}
    if form == "tntp":
        shutil.copytree(FIXTURES / "tntp", folder)
        path, options = folder, {"problem": "capacitated", "columns": {"fixed_cost": "2*length"}}
    else:
        folder.mkdir()
        path = folder / {"zip": "net.xlsx", "xml": "net.xlsx", "gzip": "net.json.gz"}.get(form, "")
        arcwise.write(random_instance(5 if form == "layers" else 1), path)
    originals, messages = {file: file.read_bytes() for file in sorted(folder.iterdir())}, []
    for _ in range(ROUNDS):
        file = chance.choice(list(originals))
        save(file, (damaged_inside if form == "xml" else damaged)(originals[file], chance))
        try:
            instance = arcwise.read(path, **options)
        except arcwise.InputError as error:
            messages.append(str(error))
        else:
            rebuilt = arcwise.Instance(
                **instance.tables(), problem=instance.problem, directed=instance.directed
            )
            assert rebuilt.fingerprint() == instance.fingerprint()
        save(file, originals[file])
    assert len(messages) > ROUNDS / 4
    assert [message for message in messages if not message.startswith(str(folder))] == []
