"""An invented county: two districts with three sirens, and one district with none."""

REGIONS = """code,name,parent,geometry
county,Alder County,,
north,North district,county,"POLYGON((30 50.1,30.1 50.1,30.1 50.2,30 50.2,30 50.1))"
south,South district,county,"POLYGON((30 50,30.1 50,30.1 50.1,30 50.1,30 50))"
marsh,The marsh,county,"POLYGON((30.1 50,30.2 50,30.2 50.1,30.1 50.1,30.1 50))"
"""
UNITS = """name,lat,lon
Mill,50.15,30.02
School,50.17,30.07
Quay,50.05,30.05
"""
# And apart from it, a town with a plant of three zones.
PLANT_REGIONS = """code,name,parent,geometry
town,Town,,"POLYGON((30 50,30.1 50,30.1 50.1,30 50.1,30 50))"
plant,Plant,town,
hall,Hall,plant,
office,Office,plant,
store,Store,plant,
"""
PLANT_UNITS = """name,lat,lon,site_zone
Hall,50.05,30.05,hall
Office,50.0501,30.05,office
Store,50.0502,30.05,store
"""


def write(directory, name, text):
    path = directory / name
    path.write_text(text, "utf-8")
    return path


def install(uvaha, *flags):
    uvaha.run("regions", "import", write(uvaha.directory, "regions.csv", REGIONS))
    uvaha.run("fleet", "import", write(uvaha.directory, "units.csv", UNITS), *flags)
