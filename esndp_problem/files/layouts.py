"""The titles that people and programs give their columns, without case or punctuation."""

from esndp_problem.files.tables.columns import Layout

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
    "preload": "preload vdfpreload vdfpreload1 preloadvolume backgroundvolume backgroundflow "
    "basevolume",
    "peak_factor": "vdfplf vdfplf1 vdfphf vdfphf1 phf plf capacityfactor",
    "penalty": "penalty vdfpenalty vdfpenalty1",
    "delay_function": "vdf vdftype vdfno vdffunction",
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
        **UNMODELLED,
    },
    ("from", "to"),
    instead="shape",
    directional=(*(f for f in _ROAD if f != "two_way"), *_DELAY, *_VOLUMES, "uses", "preload"),
    dispensable=(*_VOLUMES, *UNMODELLED, "shape"),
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
        **_ROAD,
    },
    ("project", "price", "action"),
)
