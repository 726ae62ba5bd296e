"""The titles that people and programs give their columns, without case or punctuation."""

import dataclasses
from collections.abc import Iterable

from esndp_problem.files.tables.columns import Layout, plain_key

_FROM = (
    "fromnodeid fromnode from initnode anode nodea tailnode startnode fromid fromnodeno vonknotnr "
    "fnode inode"
)
_TO = (
    "tonodeid tonode to termnode bnode nodeb headnode endnode toid tonodeno nachknotnr tnode jnode"
)
_ROAD = {
    "capacity": "capacity cap totalcapacity linkcapacity capacityvph capacityvehh hourlycapacity "
    "capprt kapiv",
    "lane_capacity": "capacityperlane lanecapacity capperlane lanecap caplane capacitylane "
    "capvphpl capacityvphpl vphpl",
    "lanes": "lanes numberoflanes numlanes nlanes anzfahrstreifen",
    "length": "length len distance dist linklength laenge",
    "time": "freeflowtime freetime fftt fft fftime t0 freeflowtraveltime time traveltime "
    "t0prt t0iv",
    "speed": "freespeed freeflowspeed ffspeed ffs speed speedlimit maxspeed v0prt v0iv "
    "postedspeed postspd",
    "b": "b bprb alpha bpralpha vdfalpha vdfalpha1",
    "power": "power bprpower beta bprbeta vdfbeta vdfbeta1",
    "toll": "toll tollauto tollcost tollprtsys",
    "two_way": "twoway bidirectional bothways bothdirections",
    "housing_density": "housingdensity",
    "housing_value": "housingvalue",
    "barrier": "barrier noisebarrier",
}
# Format 1 reads none of these.
SINCE_FORMAT_2 = {
    "preload": "preload vdfpreload vdfpreload1 preloadvolume backgroundvolume backgroundflow "
    "background",
    "delay_function": "delayfunction vdf vdftype vdfno vdffunction",
    "residents": "residents",
    "setback": "setback setbackm",
}
# DTALite's and TAPLite's columns for the delay function, which overrule the road's own.
_DELAY = {
    "vdf_time": "vdffftt vdffftt1 vdffreeflowtime bprfftt bprfftt1",
    "vdf_capacity": "vdfcap vdfcap1 vdfcapacity vdfcapacity1 bprcap bprcap1 bprcapacity",
    "vdf_speed": "vdffreespeed vdffreespeed1",
    "vdf_length": "vdflength",
    "vdf_b": "vdfalpha vdfalpha1 bpralpha1",
    "vdf_power": "vdfbeta vdfbeta1 bprbeta1",
    "vdf_toll": "vdftoll vdftoll1 vdftollauto vdftollauto1 vdftollsov vdftollsov1",
}
_VOLUMES = {
    "count": "count counts obsvolume observedvolume observed obsflow observedflow obscount "
    "observedcount trafficcount countvolume",
    "reference": "refvolume referencevolume refflow referenceflow volvehprt",
}
# These matter in other programs' assignments. They are recognised only to say that they are unused.
UNMODELLED = {
    "base_volume": "basevolume",
    "peak_factor": "vdfplf vdfplf1 vdfphf vdfphf1 phf plf capacityfactor",
    "penalty": "penalty vdfpenalty vdfpenalty1",
}
_LINK_ID = "linkid id link linkno edgeid no nr"
_LINK_TYPE = (
    "facilitytype linktypename linktype type roadclass class highway facility roadtype fclass "
    "factype functionalclass funcclass typeno typnr"
)
_SHAPE = "geometry wkt geom thegeom wktpoly wktgeom shapewkt"

LINKS = Layout(
    "links",
    "[network.columns]",
    {
        "from": _FROM,
        "to": _TO,
        "id": _LINK_ID,
        "spare_id": _LINK_ID,
        "name": "name street streetname roadname road linkname routename",
        **_DELAY,
        **_ROAD,
        "directed": "directed oneway isoneway",
        "direction": "direction dir",
        "connector": "connector isconnector centroidconnector",
        "type": _LINK_TYPE,
        "spare_type": _LINK_TYPE,
        "uses": "alloweduses alloweduse allowedmodes allowedmode uses modes tsysset vsysset mode",
        "shape": _SHAPE,
        "shape_id": "geometryid",
        "shape_direction": "dirflag",
        **_VOLUMES,
        **SINCE_FORMAT_2,
        **UNMODELLED,
    },
    ("from", "to"),
    instead="shape",
    directional=(
        *(f for f in _ROAD if f != "two_way"),
        *_DELAY,
        *_VOLUMES,
        "uses",
        "preload",
        "base_volume",
    ),
    dispensable=(*_VOLUMES, *SINCE_FORMAT_2, *UNMODELLED, "shape"),
    watched=r"^(vdf|bpr)|^toll|toll$|preload",
)
NODES = Layout(
    "nodes",
    "[network.node_columns]",
    {
        "id": "nodeid node id n nodeno no nr osmid",
        "lon": "longitude lon long lng",
        "lat": "latitude lat",
        "x": "xcoord x xcoordinate easting xkoord",
        "y": "ycoord y ycoordinate northing ykoord",
        "zone": "zoneid zone taz",
        "centroid": "centroid iscentroid",
        "type": "nodetype type",
        "spare_type": "activitytype",
        "shape": _SHAPE,
    },
    ("id",),
)
TRIPS = Layout(
    "trips",
    "[network.trip_columns]",
    {
        "origin": "origin ozoneid origtaz otaz originzone originzoneid origintaz originid fromzone "
        "fromzoneid fromtaz ozone orig onodeid originnode fromnodeid fromnode from o i fromzoneno",
        "destination": "destination dzoneid desttaz dtaz destinationzone destinationzoneid "
        "destinationtaz destinationid tozone tozoneid totaz dzone dest dnodeid destinationnode "
        "tonodeid tonode to d j tozoneno",
        "trips": "trips volume demand flow vehicles total count value",
    },
    ("origin", "destination", "trips"),
)
PROJECTS = Layout(
    "projects",
    "[projects.columns]",
    {
        "project": "project projectname name title",
        "price": "price cost projectcost capitalcost",
        "action": "action change type kind",
        "id": "id projectid",
        "links": "links link linkids linkid",
        "from": _FROM,
        "to": _TO,
        "amount": "amount",
        "levels": "levels maxlevel maxlevels",
        "committed": "committed",
        "excludes": "excludes exclude",
        "classes": "classes vehicleclasses vehicleclass",
        "periods": "periods period",
        **_ROAD,
        **SINCE_FORMAT_2,
    },
    ("project", "price", "action"),
    dispensable=("classes", "periods", *SINCE_FORMAT_2),
)
TURNS = Layout(
    "turns",
    "[network.turn_columns]",
    {
        "from_link": "fromlink fromlinkid iblinkid inlink inboundlink linkfrom",
        "to_link": "tolink tolinkid oblinkid outlink outboundlink linkto",
        "from_node": "fromnode fromnodeid fromnodeno nodefrom",
        "via": "via vianode vianodeid vianodeno nodevia nodeid node atnode",
        "to_node": "tonode tonodeid tonodeno nodeto",
        "time": "seconds penalty turnpenalty delay time t0prt",
        "minutes": "minutes",
        "banned": "banned prohibited ban",
        "uses": "alloweduses uses tsysset",
    },
    ("from_link", "to_link"),
    instead="from_node",
)


def with_class_tolls(class_names: Iterable[str]) -> Layout:
    """The links' layout, with a field `toll_NAME` for each class."""
    own = {f"toll_{name}": "toll{0} {0}toll".format(plain_key(name)) for name in class_names}
    if not own:
        return LINKS
    # They come first, since toll_auto is otherwise everyone's.
    titles, directional = own | dict(LINKS.titles), (*LINKS.directional, *own)
    return dataclasses.replace(LINKS, titles=titles, directional=directional)
