"""SunTech Advantage blood pressure modules, which run a measurement by themselves."""
