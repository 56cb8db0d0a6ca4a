"""The world's towns, from GeoNames (geonames.org, CC BY 4.0), to name places offline."""
