<?xml version="1.0" encoding="UTF-8"?>
<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap" event_id="example" shakemap_id="example">
  <event event_id="example" magnitude="6.1" depth="12" lat="38.1" lon="22.1" event_timestamp="2030-01-01T06:00:00Z"/>
  <grid_specification lon_min="22.0" lat_min="38.0" lon_max="22.2" lat_max="38.2"
    nominal_lon_spacing="0.1" nominal_lat_spacing="0.1" nlon="3" nlat="3"/>
  <grid_field index="1" name="LON" units="dd"/>
  <grid_field index="2" name="LAT" units="dd"/>
  <grid_field index="3" name="PGA" units="g"/>
  <grid_data>
22.0 38.2 0.12
22.1 38.2 0.2
22.2 38.2 0.12
22.0 38.1 0.2
22.1 38.1 0.32
22.2 38.1 0.2
22.0 38.0 0.12
22.1 38.0 0.2
22.2 38.0 0.12
  </grid_data>
</shakemap_grid>
